//! Behind all the cookies there is one session.

use kit::{Cli, Role, Stack, Traveller, Visitor, eventually};
use serde_json::json;
use standin::Endpoint;

use super::{HOST_COOKIE, STATS, WIKI, callback, enter, location, sites, start};
use crate::login::{ADA, PASSWORD, id_of_ada, known_as};

#[tokio::test]
async fn activity_and_a_logout_on_any_host_count_for_all() {
    let (stack, ada) = start(sites().instances(2).live()).await;
    let (wiki, stats) = (
        enter(&ada, &stack, WIKI).await,
        enter(&ada, &stack, STATS).await,
    );
    assert_eq!(stack.database.count("vestibule.sessions").await, 1);
    assert_eq!(stack.database.count("vestibule.audit").await, 1);
    let mut socket = stats.get("/socket").websocket().await.expect("a socket");
    assert_eq!(socket.receive().await, ADA);

    let late = "update vestibule.sessions set last_seen_at = now() - interval '80 minutes';
                select pg_notify('vestibule', '*')";
    stack.database.execute(late).await;
    eventually("a request on an app host is activity", async || {
        wiki.get("/echo").await.expect(200);
        let active = "vestibule.sessions where last_seen_at > now() - interval '5 minutes'";
        stack.database.count(active).await == 1
    })
    .await;

    let page = wiki.navigate("/_vestibule/logout").await.expect(200).text();
    assert!(
        page.contains(ADA) && page.contains(r#"action="/_vestibule/logout""#),
        "{page}"
    );
    let (copy, foreign) = (
        wiki.copy(),
        wiki.copy().with_origin(&stack.url_on(STATS, "")),
    );
    foreign.submit("/_vestibule/logout", &[]).await.expect(403);
    wiki.submit("/_vestibule/logout", &[]).await.expect(303);

    assert_eq!(socket.closed().await, Some(4401));
    for visitor in [copy, stats, ada.on(&stack.url(""))] {
        eventually("it is refused", async || known_as(&visitor).await.is_none()).await;
    }
    eventually("Supabase is told", async || {
        stack.standin.calls(Endpoint::Logout).len() == 1
    })
    .await;
}

#[tokio::test]
async fn a_logout_on_another_host_is_confirmed_and_no_url_can_fake_that() {
    let (stack, ada) = start(sites()).await;
    let faked = ada.open(&stack.url("/auth/logout?ended=1")).await;
    assert!(faked.reply.text().contains("Sign out?"));
    let stats = enter(&ada, &stack, STATS).await;

    let reply = stats
        .submit("/_vestibule/logout", &[("redirect_to", "/page")])
        .await;

    let arrival = ada.open(reply.location()).await;
    assert!(arrival.urls.contains(&stack.url_on(STATS, "/page")));
    assert!(arrival.reply.text().contains("You are signed out."));
}

#[tokio::test]
async fn a_host_that_does_not_know_the_session_leaves_the_logout_to_the_login_host() {
    let (stack, ada) = start(sites()).await;
    let (at_login, outdated) = (ada.on(&stack.url("")), enter(&ada, &stack, WIKI).await);
    at_login.login(ADA, PASSWORD).await;

    for (host, here) in [(WIKI, outdated), (STATS, ada.on(&stack.url_on(STATS, "")))] {
        let asked = here.navigate("/_vestibule/logout?redirect_to=/bye");
        let posted = here.submit("/_vestibule/logout", &[("redirect_to", "/bye")]);
        for request in [asked, posted] {
            let reply = request.await.expect(303);
            assert!(reply.location().starts_with(&stack.url("/auth/logout?")));
            let page = at_login.navigate(reply.location()).await.expect(200).text();
            assert!(page.contains(ADA) && page.contains(&stack.url_on(host, "/bye")));
        }
        let by_script = here.post("/_vestibule/logout").json(&json!({}));
        by_script.await.expect(401);
    }
}

/// The second time by an enrolment, since the session then has its second factor.
async fn step_up(stack: &Stack, visitor: &Visitor, factor: usize) {
    let id = id_of_ada(stack);
    stack.standin.edit_user(id, |user| {
        *user = user.clone().totp();
        user.factors[factor].verified = factor == 0;
    });
    let secret = if factor == 0 { "" } else { "shown" };
    let factor = &stack.standin.user(id).factors[factor];
    let (id, code) = (factor.id.to_string(), standin::totp_code(&factor.secret));
    let fields = [("factor", &*id), ("code", &code), ("secret", secret)];
    visitor.submit("/auth/mfa", &fields).await.expect(303);
}

#[tokio::test]
async fn step_ups_take_effect_for_this_browsers_cookies_and_end_those_that_a_thief_has_fetched() {
    let (stack, ada) = start(sites().live().server(&location("vault", "mfa"))).await;
    let (at_login, thief) = (ada.on(&stack.url("")), Traveller::default());
    let stolen = &at_login.cookies()["__Host-vestibule"];
    thief
        .on(&stack.url(""))
        .set_cookie("__Host-vestibule", stolen);
    let (stats, thiefs) = (
        enter(&ada, &stack, STATS).await,
        enter(&thief, &stack, STATS).await,
    );
    let mut socket = stats.get("/socket").websocket().await.expect("a socket");
    assert_eq!(socket.receive().await, ADA);
    let asked = ada.step(&stack.url_on(STATS, "/vault/echo")).await;
    assert!(asked.starts_with(&stack.url("/auth/mfa?")), "{asked}");

    for factor in 0..2 {
        step_up(&stack, &at_login, factor).await;
        stats.get("/vault/echo").await.expect(200);
        thiefs.get("/echo").await.expect(401);
    }
    assert_eq!(socket.closed().await, Some(1012));
    stats
        .get("/socket")
        .websocket()
        .await
        .expect("a new socket");

    stats.submit("/_vestibule/logout", &[]).await.expect(303);
    assert_eq!(known_as(&at_login).await, None);
    stack
        .database
        .execute("update vestibule.successors set expires_at = now()")
        .await;
    let purge = Cli::new(["purge"]).set("DATABASE_URL", stack.database.url(Role::Purge));
    assert_eq!(stack.database.count("vestibule.successors").await, 2);
    purge.run().await.expect_success();
    assert_eq!(stack.database.count("vestibule.successors").await, 0);
}

#[tokio::test]
async fn a_hosts_cookie_lasts_as_the_session_cookie_does_and_through_an_outage() {
    let (stack, ada) = start(sites().relayed().set("VESTIBULE_REMEMBER_ME", "30d")).await;
    let url = stack.url_on(STATS, "/echo");
    let given = async || {
        ada.on(&url).set_cookie(HOST_COOKIE, "");
        let reply = ada.on(&url).navigate(&callback(&ada, &url).await).await;
        reply.set_cookie(HOST_COOKIE).expect("a cookie").to_owned()
    };
    let cookie = given().await;
    assert!(
        cookie.ends_with("; HttpOnly; SameSite=Lax; Secure; Path=/"),
        "{cookie}"
    );
    let fields = [("email", ADA), ("password", PASSWORD), ("remember", "on")];
    ada.on(&stack.url(""))
        .submit("/auth/login", &fields)
        .await
        .expect(303);
    assert!(given().await.contains("Max-Age=259"));

    let stats = enter(&ada, &stack, STATS).await;
    let wiki = stack.url_on(WIKI, "/");
    let code = callback(&ada, &wiki).await;
    stack.relay(0).cut();
    stats.get("/echo").await.expect(200);
    ada.open(&wiki).await.reply.expect(503);
    ada.open(&code).await.reply.expect(503);
    stack.relay(0).restore();
    eventually("a reload gets in", async || {
        ada.open(&code).await.reply.status == 200
    })
    .await;
}
