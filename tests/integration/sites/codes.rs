//! The redirects, and what their URLs are good for.

use futures_util::future::join_all;
use kit::{Cli, Role, Traveller};
use standin::User;

use super::{
    BOB, HOST_COOKIE, STATE_COOKIE, STATS, WIKI, callback, enter, location, signed_in, sites, start,
};
use crate::login::{ADA, Form, PASSWORD, known_as, with_ada};

#[tokio::test]
async fn a_login_ends_at_the_exact_url_even_where_no_login_is_asked_for() {
    let stack = with_ada(sites().server(&location("news", "optional"))).await;
    let (ada, long) = (Traveller::default(), "x".repeat(5000));
    let wanted = stack.url_on(
        STATS,
        &format!("//a%2Fb/echo?x=%26+y&redirect_to=/z&retry=9&l={long}"),
    );
    ada.on(&wanted).get(&wanted).await.expect(401);

    let login = ada.open(&wanted).await;
    assert!(login.url().starts_with(&stack.url("/auth/login?")));
    let sent = Form(login.reply)
        .submit(&ada.on(&stack.url("")), ADA, PASSWORD)
        .await;
    let arrival = ada.open(sent.expect(303).location()).await;
    assert_eq!(arrival.url(), wanted);
    let seen = arrival.reply.echo();
    assert_eq!(
        (seen.header("x-user-email"), seen.header("cookie")),
        (Some(ADA), None)
    );

    let news = stack.url_on(WIKI, "/news/echo");
    let who = async |url: &str| {
        ada.open(url)
            .await
            .reply
            .echo()
            .header("x-user-email")
            .map(String::from)
    };
    assert_eq!(who(&news).await, None);
    let link = stack.url_on(WIKI, "/_vestibule/login?redirect_to=/news/echo");
    assert_eq!(who(&link).await.as_deref(), Some(ADA));

    // Ada's session lives on, since the login host has lost its cookie.
    stack.standin.add_user(User::new(BOB, PASSWORD));
    let at_login = ada.on(&stack.url(""));
    at_login.set_cookie("__Host-vestibule", "");
    let login = at_login.login_to(BOB, PASSWORD, &news).await;
    assert_eq!(who(login.location()).await.as_deref(), Some(BOB));
}

#[tokio::test]
async fn tabs_that_begin_at_once_all_arrive_and_leave_three_cookies() {
    let (stack, ada) = start(sites().instances(2)).await;
    let urls: Vec<_> = (0..8)
        .map(|tab| stack.url_on(STATS, &format!("/echo?tab={tab}")))
        .collect();
    // None has the state cookie yet, and the last one's stays.
    let mut asks = Vec::new();
    for url in &urls {
        let begin = ada.step(url).await;
        ada.on(url).set_cookie(STATE_COOKIE, "");
        asks.push(ada.step(&begin).await);
    }

    let arrivals = join_all(asks.iter().map(|ask| ada.open(ask))).await;

    for (arrival, url) in arrivals.iter().zip(&urls) {
        assert_eq!((arrival.url(), arrival.reply.status), (url.as_str(), 200));
    }
    let names: Vec<_> = ada.on(&urls[0]).cookies().into_keys().collect();
    assert_eq!(names, [HOST_COOKIE, STATE_COOKIE, "__Host-vestibule-user"]);
}

#[tokio::test]
async fn no_url_along_the_way_signs_in_another_browser() {
    let (stack, ada) = start(sites()).await;
    stack.standin.add_user(User::new(BOB, PASSWORD));
    let (bob, url) = (signed_in(&stack, BOB).await, stack.url_on(STATS, "/echo"));
    let (unspent, for_bob) = (callback(&ada, &url).await, callback(&ada, &url).await);
    let spent = ada.open(&url).await.urls;

    for url in spent.iter().chain([&unspent]) {
        let stranger = Traveller::default();
        let arrival = stranger.open(url).await;
        assert_eq!(
            known_as(&stranger.on(&unspent)).await,
            None,
            "{:?}",
            arrival.urls
        );
    }
    // Nor does Ada's code make Bob into Ada.
    let arrival = bob.open(&for_bob).await;
    assert_eq!(arrival.reply.echo().header("x-user-email"), Some(BOB));
    // Her state, once answered, gets no code of his.
    let his = bob.step(&spent[2]).await;
    let arrival = ada.open(&his).await;
    assert_eq!(arrival.reply.echo().header("x-user-email"), Some(ADA));
}

#[tokio::test]
async fn the_state_of_a_visitor_who_was_signed_out_takes_nobody_elses_code() {
    let (stack, ada) = start(sites()).await;
    let (visitor, url) = (Traveller::default(), stack.url_on(STATS, "/echo"));
    let seen_in_a_log = visitor.open(&url).await.urls;

    let arrival = visitor.open(&ada.step(&seen_in_a_log[2]).await).await;

    assert!(arrival.urls[0].contains("code="), "{:?}", arrival.urls);
    assert!(arrival.url().starts_with(&stack.url("/auth/login?")));
    assert_eq!(known_as(&visitor.on(&url)).await, None);
}

#[tokio::test]
async fn a_code_works_once_on_its_host_within_its_minute() {
    let (stack, ada) = start(sites()).await;
    let url = stack.url_on(STATS, "/echo");
    let gives_cookie = async |browser: &kit::Visitor, url: &str| {
        let reply = browser.copy().navigate(url).await.expect(303);
        reply.set_cookie(HOST_COOKIE).is_some()
    };

    let code = callback(&ada, &url).await;
    let own = ada.on(&url);
    assert!(!gives_cookie(&own, &code.replacen(STATS, WIKI, 1)).await);
    assert!(!gives_cookie(&own, &code.replace("code=", "code=AAAA")).await);
    assert_eq!(stack.database.calls("take_hand_over"), 0);
    let race = join_all([(); 4].map(|()| gives_cookie(&own, &code))).await;
    assert_eq!(race.into_iter().filter(|&won| won).count(), 1);

    // Whoever had it sent to another browser cannot pick it up from a log.
    let code = callback(&ada, &url).await;
    assert!(!gives_cookie(&stack.visitor(), &code).await);
    assert!(!gives_cookie(&own, &code).await);

    let code = callback(&ada, &url).await;
    let late = "vestibule.hand_overs where expires_at > now() + interval '1 minute'";
    assert_eq!(stack.database.count(late).await, 0);
    stack
        .database
        .execute("update vestibule.hand_overs set expires_at = now()")
        .await;
    assert!(!gives_cookie(&own, &code).await);
    let purge = Cli::new(["purge"]).set("DATABASE_URL", stack.database.url(Role::Purge));
    purge.run().await.expect_success();
    assert_eq!(stack.database.count("vestibule.hand_overs").await, 0);
}

#[tokio::test]
async fn the_login_host_answers_only_app_hosts_and_only_so_often() {
    let (stack, ada) = start(sites()).await;
    let ask = ada.step(&ada.step(&stack.url_on(STATS, "/")).await).await;
    let at_login = ada.on(&ask);
    for other in ["other.test", "login.corp.test", "stats.test.other.test"] {
        at_login
            .navigate(&ask.replace(STATS, other))
            .await
            .expect(404);
    }
    at_login
        .navigate(&ask.replace("state=", "state=%20"))
        .await
        .expect(400);

    enter(&ada, &stack, WIKI).await;
    let use_up = "update vestibule.limits set attempts = array[now()], weights = array[600] where weights is not null";
    stack.database.execute(use_up).await;
    let refused = at_login.navigate(&ask).await.expect(429);
    assert!(refused.header("retry-after").is_some());
}

#[tokio::test]
async fn a_browser_that_drops_either_cookie_is_told_so() {
    let (stack, ada) = start(sites()).await;
    for dropped in [STATE_COOKIE, HOST_COOKIE] {
        let mut url = stack.url_on(STATS, "/echo");
        let (here, mut redirects) = (ada.on(&url), 0);
        let page = loop {
            let reply = ada.on(&url).navigate(&url).await;
            here.set_cookie(dropped, "");
            if reply.status != 303 {
                break reply.expect(400).text();
            }
            (url, redirects) = (reply.location().to_owned(), redirects + 1);
            assert!(redirects < 10, "a loop without {dropped}");
        };
        assert!(page.contains("did not keep the cookie"), "{page}");
    }
}
