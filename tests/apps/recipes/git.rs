//! git, with `git-http-backend` under fcgiwrap.

use super::{ADA, BOB, BOSS, Plan, Site, forged_headers};

const COMMIT: &str = "git add . && git -c user.name=A -c user.email=a@example.com commit -m Add";

fn plan() -> Plan {
    let plan = Plan::new("git").app_at("unix:/run/fcgiwrap.socket");
    plan.directory("/srv/git", "git")
}

/// Serves an empty repository, to a git that forges its identity in every request.
async fn start(plan: Plan) -> Site {
    let mut site = plan.start().await;
    let headers: String = forged_headers()
        .map(|(name, value)| format!("extraHeader = {name}: {value}\n"))
        .collect();
    let settings = format!("[init]\ndefaultBranch = main\n[http]\n{headers}");
    site.home.write(".gitconfig", settings);
    let create = "git init --bare git/notes.git
        git -C git/notes.git config core.logAllRefUpdates true";
    site.run(create).await.unwrap();
    let command = format!("fcgiwrap -s tcp:{}", site.app_port.address());
    site.serve(&command).await;
    site
}

/// Clones into `directory`, with the boss's name beside the token, and goes on with `script` there.
async fn clone(site: &Site, token: &str, directory: &str, script: &str) -> Result<String, String> {
    let name = format!("//{}:", BOSS.replace('@', "%40"));
    let clone = site.recipe.change("//ada:", name).block("sh");
    let script = format!(
        "export GIT_TERMINAL_PROMPT=0; mkdir {directory}; cd {directory}\n{clone}cd notes\n{script}"
    );
    site.run_with(token, &script).await
}

#[tokio::test]
async fn an_editor_pushes_as_herself_and_a_reader_only_fetches() {
    let site = start(plan()).await;
    let (editor, reader) = (
        site.token(ADA, "editor").await,
        site.token(BOB, "user").await,
    );

    let push = "GIT_TRACE_CURL=1 GIT_TRACE_CURL_NO_DATA=1 git push origin main";
    let script = format!("head -c 3000000 /dev/urandom >large; {COMMIT}; {push}");
    let trace = clone(&site, &editor, "ada", &script).await.unwrap();
    // The push names no length, which HTTP/1.1 says in this header.
    let is_streamed = trace.contains("Transfer-Encoding: chunked") || trace.contains("HTTP/2 200");
    assert!(is_streamed, "{trace}");

    let same = "cmp large ~/ada/notes/large";
    clone(&site, &reader, "bob", same).await.unwrap();
    let script = format!("cd bob/notes; echo more >small; {COMMIT}; git push origin main");
    let refusal = site.run(&script).await.unwrap_err();
    assert!(refusal.contains("403"), "{refusal}");

    let pushers = "git -C git/notes.git reflog --format=%gn main";
    assert_eq!(site.run(pushers).await.unwrap(), format!("{ADA}\n"));
    let refusal = clone(&site, "wrong", "eve", "").await.unwrap_err();
    assert!(refusal.contains("Authentication failed"), "{refusal}");
    site.assert_app_got_only(ADA);
}

#[tokio::test]
async fn a_personal_token_pushes_as_its_user_and_a_read_only_one_only_clones() {
    let site = start(plan().settings("VESTIBULE_PERSONAL_TOKENS=30d")).await;
    let ada = site.signed_in(ADA, "editor").await;
    let writer = site.personal_token(&ada, ADA, &[]).await;
    let only_reads = [("name", "mirror"), ("read_only", "on")];
    let reader = site.personal_token(&ada, ADA, &only_reads).await;
    let push = |file| format!("echo text >{file}; {COMMIT}; git push origin main");

    clone(&site, &writer, "laptop", &push("one")).await.unwrap();
    clone(&site, &reader, "mirror", "test -f one")
        .await
        .unwrap();
    let script = format!("cd mirror/notes; {}", push("two"));
    let refusal = site.run(&script).await.unwrap_err();
    assert!(refusal.contains("403"), "{refusal}");

    let pushers = "git -C git/notes.git reflog --format=%gn main";
    assert_eq!(site.run(pushers).await.unwrap(), format!("{ADA}\n"));
    site.assert_app_got_only(ADA);
}

/// The backend takes a push from anyone who has a `REMOTE_USER`.
#[tokio::test]
async fn on_a_public_location_a_made_up_name_cannot_push() {
    let site = start(plan().public()).await;
    let push = "git -c http.extraHeader='Authorization: Basic Ym9zczp4' push origin main";
    let script = format!("echo text >small; {COMMIT}; {push}");
    let refusal = clone(&site, "x", "eve", &script).await.unwrap_err();
    assert!(refusal.contains("403"), "{refusal}");
    site.assert_app_got_only("service=git-receive-pack");
}
