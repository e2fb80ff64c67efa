//! Every change is a confirmed POST from the console's own page.

use kit::{PASSWORD, Stack, Visitor};
use serde_json::json;
use standin::{Endpoint, Fault, Standin, User};

use super::{ADMIN, assert_says, confirm, links, token_of, with_console};

const BO: &str = "bo@example.com";

async fn audited(stack: &Stack) -> i64 {
    stack.database.count("vestibule.audit").await
}

async fn first_link(admin: &Visitor, page: &str, to: &str) -> String {
    links(&admin.get(page).await.expect(200), to).remove(0)
}

#[tokio::test]
async fn no_get_and_no_post_from_elsewhere_changes_anything() {
    let stack = with_console()
        .hosts(&["admin.corp.test", "app.corp.test"])
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "app.corp.test")
        .set("VESTIBULE_PERSONAL_TOKENS", "30d")
        .start()
        .await;
    let admin = stack.signed_in_with_mfa(ADMIN, "owner").await;
    let other = stack.signed_in_with_mfa("other@example.com", "owner").await;
    let bo = stack.signed_in(BO).await;
    bo.personal_token(BO, PASSWORD, &[]).await;
    let create = ["token", "create", "--name", "robot", "--role", "user"];
    stack.cli(create).run().await.expect_success();
    for _ in 0..6 {
        stack.visitor().try_login(BO, "wrong").await;
    }
    let bos_page = format!("/console/user?who={BO}");
    let mut changes = Vec::new();
    for (page, change) in [
        (bos_page.as_str(), "/console/sessions/revoke"),
        (&bos_page, "/console/tokens/revoke"),
        ("/console/tokens", "/console/api-tokens/revoke"),
        (&bos_page, "/console/user/unlock"),
        (&bos_page, "/console/user/sign-out"),
    ] {
        changes.push(first_link(&admin, page, change).await);
    }
    let before = audited(&stack).await;

    let sibling = stack.url_on("app.corp.test", "");
    for change in &changes {
        let token = token_of(&admin.get(change).await);
        let others = token_of(&other.get(change).await);
        let stopped = admin
            .submit(change, &[("csrf", &token)])
            .header("origin", &sibling);
        assert_says(&stopped.await.expect(403), "came from another site");
        // The console does not rely on that check.
        let echo = admin.get("/echo").await.echo();
        let post = |token: &str| {
            let post = admin.submit(&stack.console().url(change), &[("csrf", token)]);
            post.header(
                "x-vestibule-identity",
                echo.header("x-vestibule-identity").unwrap(),
            )
        };
        admin
            .get(&format!("{change}&csrf={token}"))
            .await
            .expect(200);
        for forged in [
            post(""),
            post(&others),
            post(&token).header("origin", &sibling),
            post(&token)
                .header("origin", "null")
                .header("sec-fetch-site", "cross-site"),
            post(&token)
                .without("origin")
                .header("sec-fetch-site", "same-site"),
        ] {
            assert_says(&forged.await.expect(403), "Nothing was changed");
        }
        let past_nginx = admin.submit(&stack.console().url(change), &[("csrf", &token)]);
        past_nginx.await.expect(401);
    }
    let huge = admin.submit(&changes[0], &[("list", &"a".repeat(600 * 1024))]);
    assert_says(&huge.await.expect(413), "512 KiB");
    assert_eq!(audited(&stack).await, before);
    bo.get("/echo").await.expect(200);

    for change in &changes[..4] {
        assert_says(&confirm(&admin, change).await, "has been");
    }
    let by_admin = format!("vestibule.audit where actor like '{ADMIN} via %'");
    assert_eq!(
        (audited(&stack).await, stack.database.count(&by_admin).await),
        (before + 4, 4)
    );
    let so_worded = format!("{by_admin} and detail like '%by an admin'");
    assert_eq!(stack.database.count(&so_worded).await, 3);

    // A second click is no error, and leads nowhere outside the console.
    let token = token_of(&admin.get(&changes[4]).await);
    let away = changes[0].replace("back=%2Fconsole", "back=%2F%2Fapp.corp.test");
    let again = admin.submit(&away, &[("csrf", &token)]).await.expect(303);
    assert!(
        again.location().starts_with("/console/?notice="),
        "{again:?}"
    );
    assert_says(&admin.get(again.location()).await, "ended already");
    // A notice is only the console's, and only for that admin.
    for page in [
        other.get(again.location()),
        admin.get("/console/?notice=Call+us"),
    ] {
        assert!(!page.await.expect(200).text().contains("role=\"status\""));
    }
}

#[tokio::test]
async fn an_admin_is_offered_and_allowed_nothing_against_someone_above_them() {
    let standin = Standin::start();
    let builder =
        with_console().set_for_console("VESTIBULE_SUPABASE_ADMIN_KEY", standin.secret_key());
    let stack = builder.standin(standin).start().await;
    let admin = stack.signed_in_with_mfa(ADMIN, "admin").await;
    let owner = User::new(BO, PASSWORD).app_metadata(json!({ "role": "owner" }));
    let owner = stack.signed_in_as(owner).await;
    let create = ["token", "create", "--name", "robot", "--role", "owner"];
    stack.cli(create).run().await.expect_success();
    let [own, above] = [ADMIN, BO].map(|email| stack.standin.find_user(email).unwrap().id);
    let before = audited(&stack).await;

    let page = admin
        .get(&format!("/console/user?who={above}"))
        .await
        .expect(200);
    assert_says(&page, "id=\"hindrance\"");
    assert!(
        links(&page, "/console/sessions/").is_empty() && links(&page, "/console/user/").is_empty()
    );
    let token = token_of(
        &admin
            .get(&format!("/console/user/sign-out?who={own}"))
            .await,
    );
    for change in [
        first_link(&admin, "/console/sessions?q=bo", "/console/sessions/revoke").await,
        format!("/console/user/sign-out?who={above}"),
        format!("/console/user/unlock?who={above}"),
        first_link(&admin, "/console/tokens", "/console/api-tokens/revoke").await,
    ] {
        let refusal = admin.get(&change).await.expect(403);
        if change.starts_with("/console/sessions/") {
            assert_says(&refusal, "href=\"/console/sessions?q=bo\"");
        }
        assert_says(
            &admin.submit(&change, &[("csrf", &token)]).await.expect(403),
            "owner",
        );
    }
    assert_eq!(audited(&stack).await, before);
    owner.get("/echo").await.expect(200);

    // While their role cannot be looked up, their page still shows, and a change is an outage.
    stack.standin.fail(Endpoint::Admin, Fault::Html(502));
    for (page, status) in [("user", 200), ("user/sign-out", 503)] {
        let page = admin.get(&format!("/console/{page}?who={above}")).await;
        assert!(!page.text().contains("Supabase failed"), "{page:?}");
        assert_says(&page.expect(status), "Supabase does not answer");
    }
}

#[tokio::test]
async fn without_the_admin_key_a_user_is_found_by_address_whatever_the_trail_has_seen_since() {
    let builder = with_console().set("VESTIBULE_ROLE_FUNCTION", "public.role_of");
    let stack = builder.start().await;
    let function =
        "create function public.role_of(id uuid) returns text language sql return 'admin';
        grant execute on function public.role_of to vestibule_service, vestibule_admin";
    stack.database.execute(function).await;
    let admin = stack.signed_in_with_mfa(ADMIN, "admin").await;
    let bo = stack.signed_in(BO).await;
    let failures = format!(
        "insert into vestibule.audit (event, email) select 'login_failed', '{BO}' from generate_series(1, 600)"
    );
    stack.database.execute(&failures).await;

    // The second time no session names the user any more.
    for change in ["sign-out", "unlock"] {
        confirm(&admin, &format!("/console/user/{change}?who={BO}")).await;
    }

    kit::eventually("the session ends", async || {
        bo.get("/echo").await.status == 401
    })
    .await;
}
