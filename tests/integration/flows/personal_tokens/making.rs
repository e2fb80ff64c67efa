//! The login that makes a token.

use futures_util::future::join_all;
use serde_json::json;

use super::*;

#[tokio::test]
async fn every_login_method_makes_a_token_and_leaves_the_browsers_session() {
    let mut world = World::start(with_tokens().set("VESTIBULE_LOG_LEVEL", "trace")).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let ops = "ops@example.com";
    let add = ["user", "add", ops, "--role", "user", "--password-stdin"];
    let add = world.stack.cli(add).stdin(PASSWORD);
    add.run().await.expect_success();
    let mut tokens = Vec::new();

    for (way, email) in [
        ("password", &*ada),
        ("provider", &ada),
        ("link", &ada),
        ("code", &bob),
        ("local", ops),
    ] {
        let browser = world.signed_in(email).await;
        let cookie = browser.session_cookie();
        let target = browser.ask_for_token(&[("name", way)]).await;
        let at = |page: &str| format!("/auth/{page}?redirect_to={}", encoded(&target));
        let login = match way {
            "provider" => {
                let start = at("oauth/keycloak");
                let callback = world.callback_from_provider(&browser, &start, email).await;
                browser.navigate(&callback).await
            }
            "link" | "code" => {
                let form = open(&browser, &at("magic")).await;
                let sent = send(&form, &browser, "/auth/magic", &[("email", email)]).await;
                let mail = world.next_mail(email).await;
                let code = [("code", mail.code.as_deref().unwrap())];
                match way {
                    "link" => world.confirm(&browser, &mail).await,
                    _ => send(&sent, &browser, "/auth/confirm", &code).await,
                }
            }
            _ => browser.login_to(email, PASSWORD, &target).await,
        };
        assert_eq!(login.location(), target, "{way}");
        let token = shown(&browser, login).await.expect(way);

        assert_eq!(browser.session_cookie(), cookie, "{way}");
        assert_eq!(known_as(&browser).await.as_deref(), Some(email));
        // Its Supabase session is its own, and stays one of a token when it is refreshed.
        browser.logout().await;
        tokens.push((token, email));
    }

    reload(&world, &ada).await;
    world.stack.instances[0]
        .logged("made a personal token")
        .await;
    let log = world.stack.vestibule().whole_log().await + &world.stack.database.dump().await;
    world.stack.instances[0].restart().await;
    for (token, email) in tokens {
        let echo = used(&world, &token).await.unwrap();
        assert_eq!(echo.header("remote-user"), Some(email));
        assert_eq!(echo.header("x-vestibule-caller"), Some("personal-token"));
        assert_eq!(echo.header("x-access-token").is_some(), email != ops);
        assert_eq!(echo.header("authorization"), None);
        bearing(&world, "/api/vault/", &token).await.expect(403);
        assert!(!log.contains(&token[5..]));
    }
    assert_eq!(world.audited("event = 'personal_token_created'").await, 5);
}

#[tokio::test]
async fn the_second_factor_is_asked_for_and_costs_the_browser_nothing() {
    let world = World::start(with_tokens()).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let weak = world.signed_in(&ada).await;
    let [mut phone, mut spare] = world.add_authenticators(&ada).await;
    world.add_authenticators::<1>(&bob).await;
    // Setting them up has ended her first session at Supabase.
    weak.try_ask_for_token(&[]).await.expect(401);
    let (browser, page) = world.half_signed_in(&ada).await;
    let answer = async |page: &Reply, app: &mut Authenticator| {
        let code = app.code().await;
        let fields = [("factor", app.id.as_str()), ("code", &code)];
        let target = Form(page.clone()).value("redirect_to");
        let fields = [&fields[..], &[("redirect_to", &target)]].concat();
        browser.submit("/auth/mfa", &fields).await.expect(303)
    };
    answer(&page, &mut phone).await;

    // Without the authenticator that it used, the session would end when another passes the spare.
    let remove = [("factor", phone.id.as_str())];
    browser
        .submit("/auth/mfa/remove", &remove)
        .await
        .expect(303);
    let step_up = browser.try_ask_for_token(&[]).await.expect(303);
    assert!(step_up.location().starts_with("/auth/mfa?"), "{step_up:?}");
    let back = answer(&follow(&browser, step_up).await, &mut spare).await;
    assert_eq!(back.location(), "/auth/tokens");

    let (cookie, target) = (browser.session_cookie(), browser.ask_for_token(&[]).await);
    let as_bob = [
        ("email", &*bob),
        ("password", PASSWORD),
        ("redirect_to", &target),
    ];
    browser.submit("/auth/login", &as_bob).await.expect(403);
    let page = follow(&browser, browser.login_to(&ada, PASSWORD, &target).await).await;
    assert_eq!(stored(&world).await, 0);
    let token = shown(&browser, answer(&page, &mut spare).await)
        .await
        .unwrap();

    bearing(&world, "/api/vault/", &token).await.expect(200);
    reload(&world, &ada).await;
    assert_eq!(browser.session_cookie(), cookie);
    browser.get("/vault/").await.expect(200);
}

#[tokio::test]
async fn only_the_login_that_was_begun_for_it_makes_a_token_and_it_is_shown_once() {
    let world = World::start(with_tokens()).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let browser = world.signed_in(&ada).await;
    let is_ordinary = async |browser: &Visitor, target: &str| {
        let cookie = browser.session_cookie();
        browser.login_to(&ada, PASSWORD, target).await;
        browser.session_cookie() != cookie && stored(&world).await == 0
    };

    let target = browser.ask_for_token(&[]).await;
    let as_bob = [
        ("email", &*bob),
        ("password", PASSWORD),
        ("redirect_to", &target),
    ];
    let refusal = browser.submit("/auth/login", &as_bob).await.expect(403);
    assert_says(&refusal, "not the account that asked");
    assert_eq!(known_as(&browser).await, Some(ada.clone()));
    assert!(
        is_ordinary(&world.signed_in(&ada).await, &target).await,
        "another browser"
    );
    assert!(
        is_ordinary(&browser, "/auth/tokens").await,
        "another return URL"
    );
    assert!(is_ordinary(&browser, &target).await, "a later session");
    let target = browser.ask_for_token(&[]).await;
    browser.copy().logout().await;
    assert!(is_ordinary(&browser, &target).await, "an ended session");

    let target = browser.ask_for_token(&[]).await;
    let recover = [("email", &*ada), ("redirect_to", &target)];
    browser.submit("/auth/recover", &recover).await.expect(200);
    let login = world.confirm(&browser, &world.next_mail(&ada).await).await;
    assert_says(&follow(&browser, login).await, "Choose a password");
    assert_eq!(stored(&world).await, 0);

    let target = browser.ask_for_token(&[]).await;
    let token = shown(&browser, browser.login_to(&ada, PASSWORD, &target).await).await;
    let again = [
        ("email", &*ada),
        ("password", PASSWORD),
        ("redirect_to", &target),
    ];
    browser.submit("/auth/login", &again).await.expect(409);
    assert!(token.is_some() && stored(&world).await == 1);
    assert_eq!(open(&browser, &target).await.personal_token(), token);
    assert_eq!(open(&browser, "/auth/tokens").await.personal_token(), None);
    assert_says(&open(&browser, &target).await, "no token to show");

    // It opens none of our own routes, however it is sent.
    let token = token.unwrap();
    for cookie in [token.clone(), token.replace("vsp1.", "vst1.")] {
        let program = world.stack.visitor();
        program.set_cookie("vestibule", &cookie);
        let link = json!({ "url": "/echo" });
        for (request, status) in [
            (program.get("/echo"), 401),
            (program.get("/auth/session"), 401),
            (program.navigate("/auth/account"), 303),
            (program.navigate("/auth/tokens"), 303),
            (program.try_ask_for_token(&[("name", "more")]), 401),
            (program.post("/auth/links").json(&link), 401),
        ] {
            let request = request.header("authorization", format!("Bearer {token}"));
            request.await.expect(status);
        }
    }
    // Nor does an earlier release, which knows only the operator's tokens, find its row.
    assert!(
        used(&world, &token.replace("vsp1.", "vsk1."))
            .await
            .is_none()
    );
}

#[tokio::test]
async fn names_and_lives_are_checked_and_logins_at_once_cannot_pass_the_limit() {
    let world = World::on_standin(with_tokens().instances(2)).await;
    let (ada, bob) = (world.add_user().await, world.add_user().await);
    let browser = world.signed_in(&ada).await;
    let (longest, too_long) = ("🔑".repeat(100), "a".repeat(101));
    for (field, value) in [
        ("name", " "),
        ("name", "a\0b"),
        ("name", &too_long),
        ("life", "0"),
        ("life", "7776001"),
        ("life", "for ever"),
    ] {
        browser
            .try_ask_for_token(&[(field, value)])
            .await
            .expect(400);
    }
    let choices = [("name", &*longest), ("life", "7776000")];
    browser.personal_token(&ada, PASSWORD, &choices).await;
    let refusal = browser.try_ask_for_token(&choices).await.expect(409);
    assert_says(&refusal, &format!("value=\"{longest}\""));
    let bobs = world.signed_in(&bob).await;
    bobs.personal_token(&bob, PASSWORD, &choices).await;

    // One below the limit, and each new row takes long enough for the others to count meanwhile.
    let fill = format!(
        "insert into vestibule.sessions
            (key, sealed, user_id, email, idle_timeout, purge_after, expires_at, personal_name, read_only)
        select sha256(n::text::bytea), sealed, user_id, email, idle_timeout, purge_after, expires_at, n, false
        from vestibule.sessions, generate_series(1, 48) n where email = '{ada}' and personal_name is not null;
        create function public.slow() returns trigger language plpgsql as 'begin perform pg_sleep(0.2); return new; end';
        create trigger slow before insert on vestibule.sessions for each row execute function public.slow()"
    );
    world.stack.database.execute(&fill).await;
    let logins = ["a", "b", "c"].map(async |name| {
        let tab = browser.copy();
        let target = tab.ask_for_token(&[("name", name)]).await;
        (tab, target)
    });
    let logins = join_all(logins)
        .await
        .into_iter()
        .map(async |(tab, target)| {
            let fields = [
                ("email", &*ada),
                ("password", PASSWORD),
                ("redirect_to", &target),
            ];
            tab.submit("/auth/login", &fields).await.status
        });
    let mut statuses = join_all(logins).await;
    statuses.sort_unstable();
    assert_eq!(statuses, [303, 409, 409]);
    let refusal = browser.try_ask_for_token(&[]).await.expect(409);
    assert_says(&refusal, "50 tokens");
}
