//! `doctor --url` on a good site, and on sites with one mistake in nginx.

use kit::{Cli, Output, Port, Stack};

use super::{assert_has, doctor::assert_finds};

async fn visit(url: &str) -> Output {
    Cli::new(["doctor", "--url", url]).run().await
}

#[tokio::test]
async fn the_shipped_files_pass_and_no_request_reaches_the_app() {
    let stack = Stack::builder()
        .set("VESTIBULE_AUTH_VERIFY_ALIAS", true)
        .start()
        .await;
    let report = visit(&stack.url("/reports?year=2026"))
        .await
        .expect_success();
    for subject in [
        "stranger",
        "made-up identity",
        "WebSocket",
        "login",
        "private routes",
    ] {
        assert_has(&report, &format!("ok    {subject}: "));
    }
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn a_public_app_that_answers_every_path_is_not_taken_for_a_verify_route() {
    let members = "location /members/ { include vestibule/app.conf; proxy_pass http://app; }";
    let stack = Stack::builder()
        .location("auth_request off;")
        .server(members)
        .start()
        .await;
    visit(&stack.url("/members/")).await.expect_success();
    assert_finds(
        &visit(&stack.url("/")).await,
        "FAIL  stranger: not turned away",
        "auth_request off",
    );
}

#[tokio::test]
async fn it_finds_an_exemption_for_websockets_or_for_identity_headers() {
    let exemptions = "if ($http_upgrade) { rewrite ^/sockets /open last; }
                      if ($http_x_user_id) { rewrite ^/headers /open last; }";
    let open =
        "location = /open { auth_request off; include vestibule/app.conf; proxy_pass http://app; }";
    let stack = Stack::builder()
        .location(exemptions)
        .server(open)
        .start()
        .await;
    for (path, finding) in [
        ("/sockets", "FAIL  WebSocket"),
        ("/headers", "FAIL  made-up identity"),
    ] {
        let output = visit(&stack.url(path)).await;
        assert_has(&output.stdout, "ok    stranger");
        assert_finds(&output, finding, "exempt");
    }
}

#[tokio::test]
async fn it_names_each_private_route_that_is_reachable() {
    let exposed = ["= /verify", "/forward-auth", "= /metrics", "= /auth/verify"].map(|path| {
        format!("location {path} {{ auth_request off; proxy_pass http://vestibule; }}")
    });
    let stack = Stack::builder()
        .set("VESTIBULE_AUTH_VERIFY_ALIAS", true)
        .server(&exposed.concat());
    let stack = stack.start().await;
    assert_finds(
        &visit(&stack.url("/")).await,
        "FAIL  private routes: anyone can reach /verify, /auth/verify, /forward-auth/optional, /metrics",
        "proxy only /auth/",
    );
}

#[tokio::test]
async fn it_finds_a_public_url_that_is_not_the_sites_and_does_not_follow_it() {
    let elsewhere = kit::App::start();
    let stack = Stack::builder().set(
        "VESTIBULE_PUBLIC_URL",
        format!("http://{}", elsewhere.address()),
    );
    let stack = stack.start().await;
    assert_finds(
        &visit(&stack.url("/")).await,
        "FAIL  login",
        "VESTIBULE_PUBLIC_URL",
    );
    assert_eq!(elsewhere.requests(), 0);
}

#[tokio::test]
async fn an_outage_is_not_taken_for_protection() {
    let (stack, closed) = (Stack::start().await, Port::reserve());
    stack.vestibule().kill().await;
    assert_finds(
        &visit(&stack.url("/")).await,
        "FAIL  stranger: the site answers 503",
        "start Vestibule",
    );
    assert_finds(
        &visit(&format!("http://{}", closed.address())).await,
        "FAIL  site",
        "nginx runs",
    );
}
