//! Real git, in front of `git-http-backend`.

use kit::{Port, Process, TempDir, find_program, random_hex, supervised};

use super::*;

/// Runs a script in `home`. Either way the result is all that it printed.
async fn run(home: &TempDir, script: &str) -> Result<String, String> {
    let mut shell = supervised("/bin/sh");
    shell.args(["-ec", script]).current_dir(home.path());
    shell
        .env("HOME", home.path())
        .env("GIT_TERMINAL_PROMPT", "0");
    let process = Process::spawn(&mut shell, &home.path().join(random_hex()), "KILL");
    match process.exited().await.success() {
        true => Ok(process.log()),
        false => Err(process.log()),
    }
}

#[tokio::test]
async fn a_push_is_credited_to_the_tokens_user_and_stops_after_a_ban() {
    let (home, port) = (TempDir::new("git"), Port::reserve());
    let settings = "[init]\ndefaultBranch = main\n[user]\nname = A\nemail = a@example.com\n";
    home.write(".gitconfig", settings);
    let create = "git init -q --bare notes.git; git -C notes.git config core.logAllRefUpdates true
        git init -q laptop; git --exec-path";
    let programs = run(&home, create).await.unwrap();
    let mut fcgiwrap = supervised(find_program("FCGIWRAP", &["fcgiwrap"]));
    fcgiwrap.args(["-s", &format!("tcp:{}", port.address())]);
    let server = Process::spawn(&mut fcgiwrap, &home.path().join("server.log"), "INT");
    server.wait_for_port(port.address()).await;
    let location = format!(
        "location /notes.git/ {{
            auth_request /_vestibule/verify/basic;
            fastcgi_param SCRIPT_FILENAME {}/git-http-backend;
            fastcgi_param GIT_PROJECT_ROOT {};
            fastcgi_param GIT_HTTP_EXPORT_ALL 1;
            fastcgi_param PATH_INFO $uri;
            include vestibule/fastcgi.conf;
            fastcgi_pass {};
        }}",
        programs.trim_end(),
        home.path().display(),
        port.address()
    );
    let world = World::start(with_tokens().server(&location)).await;
    let ada = world.add_user().await;
    let token = world
        .signed_in(&ada)
        .await
        .personal_token(&ada, PASSWORD, &[])
        .await;
    let url = world
        .stack
        .url("/notes.git")
        .replace("//", &format!("//anyone:{token}@"));
    let push = format!("cd laptop; git commit --allow-empty -m More; git push {url} main");

    run(&home, &push).await.unwrap();
    world.ban(&ada).await;
    // In place of the hour until its next refresh.
    reload(&world, &ada).await;
    kit::eventually("the ban holds", async || {
        run(&home, &format!("git ls-remote {url}")).await.is_err()
    })
    .await;

    let refusal = run(&home, &push).await.unwrap_err();
    assert!(refusal.contains("Authentication failed"), "{refusal}");
    let pushers = run(&home, "git -C notes.git reflog --format=%gn main").await;
    assert_eq!(pushers.unwrap(), format!("{ada}\n"));
    assert_eq!(world.audited("detail = 'laptop: user_banned'").await, 1);
}
