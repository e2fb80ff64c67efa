//! The cookies that Vestibule sets, and the company in which they come back.

use kit::{Cli, Reply, Settings, Stack, Visitor, random_hex};
use standin::User;

use super::{ADA, Form, PASSWORD, known_as, sign_in, signed_in, with_ada};

/// The attributes that decide a cookie's scope and safety, sorted.
fn attributes(reply: &Reply, name: &str) -> Vec<String> {
    let cookie = reply
        .set_cookie(name)
        .unwrap_or_else(|| panic!("no {name} in {reply:?}"));
    let lasting =
        |attribute: &&str| !attribute.starts_with("Max-Age") && !attribute.starts_with("Expires");
    let mut attributes: Vec<_> = cookie
        .split("; ")
        .skip(1)
        .filter(lasting)
        .map(str::to_owned)
        .collect();
    attributes.sort();
    attributes
}

#[tokio::test]
async fn the_cookie_is_as_strict_as_the_site_allows_and_its_removal_repeats_its_scope() {
    let site = || Stack::builder().hosts(&["app.site.test"]);
    let shared = site().tls().set("VESTIBULE_COOKIE_DOMAIN", "site.test");

    for (builder, name, expected) in [
        (site(), "vestibule", "HttpOnly Path=/ SameSite=Lax"),
        (
            site().tls(),
            "__Host-vestibule",
            "HttpOnly Path=/ SameSite=Lax Secure",
        ),
        (
            shared,
            "__Secure-vestibule",
            "Domain=site.test HttpOnly Path=/ SameSite=Lax Secure",
        ),
    ] {
        let stack = with_ada(builder).await;
        let ada = stack.visitor();
        assert_eq!(
            attributes(&ada.login(ADA, PASSWORD).await, name).join(" "),
            expected
        );
        assert_eq!(attributes(&ada.logout().await, name).join(" "), expected);
        assert_eq!(ada.session_cookie(), None);
    }
}

#[tokio::test]
async fn a_public_url_with_a_port_and_a_final_slash_keeps_the_port_in_redirects_only() {
    let builder = Stack::builder()
        .hosts(&["app.test"])
        .set("VESTIBULE_PUBLIC_URL", "http://app.test:{port}/")
        .set("VESTIBULE_COOKIE_DOMAIN", "app.test");
    let stack = with_ada(builder).await;
    let ada = stack.visitor();

    let turned_away = ada.navigate("/page").await.expect(303);
    assert!(
        turned_away
            .location()
            .starts_with(&stack.url("/auth/login?")),
        "{turned_away:?}"
    );
    let form = Form::open(&ada, turned_away.location()).await;
    let login = form.submit(&ada, ADA, PASSWORD).await.expect(303);

    assert_eq!(super::target(&stack, &login), stack.url("/page"));
    assert!(attributes(&login, "vestibule").contains(&"Domain=app.test".to_owned()));
}

#[tokio::test]
async fn a_cookie_domain_that_leaves_out_the_login_host_stops_start_up() {
    let stack = Stack::builder().hosts(&["login.site.test"]).start().await;

    let errors = Cli::new(["serve"])
        .settings(stack.vestibule().settings())
        .set("VESTIBULE_LISTEN", "127.0.0.1:0")
        .set("VESTIBULE_COOKIE_DOMAIN", "other.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "wiki.site.test,wiki.other.test")
        .run()
        .await
        .expect_failure();

    assert!(
        errors.contains("VESTIBULE_COOKIE_DOMAIN") && !errors.contains("VESTIBULE_ALLOWED_HOSTS"),
        "{errors}"
    );
}

/// Logs in with a browser that forgets each cookie that `drops` names, and gives the last page.
async fn login_dropping(stack: &Stack, drops: fn(&str) -> bool) -> Reply {
    let forget = |visitor: &Visitor| {
        let next = stack.visitor();
        let kept = visitor
            .cookies()
            .into_iter()
            .filter(|(name, _)| !drops(name));
        kept.for_each(|(name, value)| next.set_cookie(&name, &value));
        next
    };
    let mut visitor = stack.visitor();
    let form = Form::open(&visitor, "/page").await;
    assert!(
        !form.0.text().contains("cookie"),
        "nothing has gone wrong yet"
    );
    visitor = forget(&visitor);
    let mut reply = form.submit(&visitor, ADA, PASSWORD).await;
    for _ in 0..3 {
        if reply.status == 303 {
            visitor = forget(&visitor);
            reply = visitor.navigate(reply.location()).await;
        }
    }
    reply
}

#[tokio::test]
async fn a_browser_that_drops_every_cookie_gets_an_explanation() {
    let stack = with_ada(Stack::builder()).await;

    let page = login_dropping(&stack, |_| true).await;

    assert!(page.text().contains("cookie"), "{page:?}");
}

#[tokio::test]
async fn a_browser_that_drops_the_session_cookie_gets_an_explanation() {
    let stack = with_ada(Stack::builder()).await;

    let page = login_dropping(&stack, |name| name == "vestibule").await;

    assert!(page.text().contains("cookie"), "{page:?}");
}

#[tokio::test]
async fn a_quick_logout_is_not_taken_for_a_dropped_cookie() {
    let stack = with_ada(Stack::builder()).await;
    let ada = stack.visitor();
    Form::open(&ada, "/page")
        .await
        .submit(&ada, ADA, PASSWORD)
        .await
        .expect(303);
    ada.logout().await;

    let page = Form::open(&ada, "/page").await.0;

    assert!(!page.text().contains("cookie"), "{page:?}");
}

#[tokio::test]
async fn cookies_do_not_pile_up_with_login_tabs() {
    let stack = Stack::start().await;
    let visitor = stack.visitor();
    let sizes = || {
        visitor
            .cookies()
            .values()
            .map(String::len)
            .collect::<Vec<_>>()
    };

    for tab in 0..30 {
        Form::open(&visitor, &format!("/tab/{tab}")).await;
    }

    assert!(matches!(sizes()[..], [size] if size < 400), "{:?}", sizes());
}

#[tokio::test]
async fn odd_neighbours_do_not_hide_the_session() {
    let (_stack, ada) = signed_in(Stack::builder()).await;
    let session = ada.session_cookie().unwrap().into_bytes();
    let bulk = format!("big={}", "x".repeat(3500));

    for neighbour in [
        b"name=Zo\xeb".as_slice(),
        b"word",
        b"x=%db",
        b"q=\"open",
        b"=",
        b"",
        bulk.as_bytes(),
    ] {
        let header = [neighbour, &session, neighbour].join(b"; ".as_slice());
        let seen = ada
            .get("/echo")
            .header("cookie", &header)
            .await
            .expect(200)
            .echo();
        assert_eq!(seen.header("x-user-email"), Some(ADA));
        ada.get("/auth/session")
            .header("cookie", &header)
            .await
            .expect(200);
    }
}

#[tokio::test]
async fn odd_neighbours_and_stale_twins_do_not_hide_the_login_cookie() {
    let stack = with_ada(Stack::builder()).await;

    for neighbour in [
        b"name=Zo\xeb".as_slice(),
        b"x=%db",
        b"vestibule-login=stale",
    ] {
        let ada = stack.visitor();
        let form = Form::open(&ada, "/page").await;
        let ours = format!("vestibule-login={}", ada.cookies()["vestibule-login"]);
        let header = [neighbour, ours.as_bytes()].join(b"; ".as_slice());

        // Without an Origin, only the token in that cookie lets the form pass.
        form.submit(&ada, ADA, PASSWORD)
            .without("origin")
            .header("cookie", header)
            .await
            .expect(303);

        assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
    }
}

#[tokio::test]
async fn an_open_form_outlasts_a_rotation_of_the_secret() {
    let mut stack = with_ada(Stack::builder()).await;
    let ada = stack.vestibule().visitor();
    let form = Form::open(&ada, "/auth/login").await;
    let settings = stack.vestibule().settings();
    let old = settings.get("VESTIBULE_SECRET").unwrap().to_owned();
    let rotate = |settings: Settings| {
        let settings = settings.set("VESTIBULE_SECRET", random_hex());
        settings.set("VESTIBULE_ACCEPTED_SECRETS", &old)
    };
    stack.instances[0].restart_with(rotate).await;

    let asset = ada.get("/auth/style.css").await.expect(200);
    assert!(asset.all("set-cookie").is_empty(), "{asset:?}");
    Form::open(&ada, "/auth/login").await;
    let retire = |settings: Settings| settings.unset("VESTIBULE_ACCEPTED_SECRETS");
    stack.instances[0].restart_with(retire).await;

    // Without an Origin, only the token in the login cookie lets the form pass.
    let sent = form.submit(&ada, ADA, PASSWORD).without("origin");
    sent.await.expect(303);
}

#[tokio::test]
async fn a_stale_cookie_of_our_name_does_not_hide_the_live_one() {
    let (_stack, ada) = signed_in(Stack::builder()).await;
    let ended = ada.session_cookie().unwrap();
    ada.logout().await;
    ada.login(ADA, PASSWORD).await;
    let live = ada.session_cookie().unwrap();

    for stale in [
        ended.as_str(),
        "vestibule=",
        "vestibule=vst1.made-up",
        &live,
    ] {
        for header in [format!("{stale}; {live}"), format!("{live}; {stale}")] {
            let seen = ada
                .get("/echo")
                .header("cookie", header)
                .await
                .expect(200)
                .echo();
            assert_eq!(seen.header("x-user-email"), Some(ADA));
        }
    }
}

#[tokio::test]
async fn live_cookies_of_two_users_make_a_stranger() {
    let (stack, ada) = signed_in(Stack::builder()).await;
    let bob = sign_in(&stack, User::new("bob@example.com", PASSWORD)).await;
    let both = [&ada, &bob]
        .map(|visitor| visitor.session_cookie().unwrap())
        .join("; ");

    ada.get("/echo").header("cookie", &both).await.expect(401);
    ada.get("/auth/session")
        .header("cookie", &both)
        .await
        .expect(401);
}
