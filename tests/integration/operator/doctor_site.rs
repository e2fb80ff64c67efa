//! `doctor --url` on a good site, and on sites with one mistake in nginx.

use kit::{Cli, Output, Port, Stack, TempDir};

use super::{assert_has, doctor::assert_finds};

async fn visit(url: &str) -> Output {
    Cli::new(["doctor", "--url", url]).run().await
}

#[tokio::test]
async fn the_shipped_files_pass_and_no_request_reaches_the_app() {
    let stack = Stack::start().await;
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
    let exposed = ["= /verify", "/forward-auth", "= /metrics"].map(|path| {
        format!("location {path} {{ auth_request off; proxy_pass http://vestibule; }}")
    });
    let stack = Stack::builder().server(&exposed.concat());
    let stack = stack.start().await;
    assert_finds(
        &visit(&stack.url("/")).await,
        "FAIL  private routes: anyone can reach /verify, /forward-auth/optional, /metrics",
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

#[tokio::test]
async fn it_tries_the_paths_below_the_check() {
    let site = "server {
        listen 127.0.0.1:{port};
        auth_request /verify;
        location = /verify { internal; proxy_pass http://{vestibule}; }
        location /v { auth_request off; proxy_pass http://{vestibule}; }
    }";
    let stack = Stack::builder().site(site).start().await;
    assert_finds(
        &visit(&stack.url("/")).await,
        "FAIL  private routes: anyone can reach /verify/optional",
        "proxy only",
    );
}

#[tokio::test]
async fn it_learns_the_prefix_and_names_it() {
    let files = TempDir::new("includes");
    let write = Cli::new(["nginx", "--out", "."]).in_directory(files.path());
    let write = write.set("VESTIBULE_PUBLIC_URL", "http://localhost");
    write
        .set("VESTIBULE_PREFIX", "/a/door")
        .run()
        .await
        .expect_success();
    let moved = || Stack::builder().set("VESTIBULE_PREFIX", "/a/door");
    let open = "location = /metrics { auth_request off; proxy_pass http://vestibule; }";
    let stack = moved().nginx_files(files.path()).server(open).start().await;

    let url = stack.url("/");
    let set_to = |prefix| Cli::new(["doctor", "--url", &url]).set("VESTIBULE_PREFIX", prefix);
    for output in [visit(&url).await, set_to("/a/door").run().await] {
        let login = stack.url("/a/door/login");
        assert_has(
            &output.stdout,
            &format!("ok    login: a browser is sent to {login}"),
        );
        assert_finds(&output, "FAIL  private routes", "proxy only /a/door/");
    }
    assert_finds(
        &set_to("/other").run().await,
        "FAIL  login",
        "VESTIBULE_PREFIX",
    );

    let with_old_includes = moved().start().await;
    assert_finds(
        &visit(&with_old_includes.url("/")).await,
        "FAIL  login: its page does not open",
        "/a/door/login; after a change of VESTIBULE_PREFIX",
    );
}

#[tokio::test]
async fn an_apps_own_host_passes_with_basic_and_gets_no_more_than_twelve_gets() {
    let site = "include vestibule/http.conf;
        upstream vestibule { server {vestibule}; }
        log_format method $request_method;
        server {
            listen 127.0.0.1:{port};
            access_log requests method;
            include vestibule/protect.conf;
            location / {
                auth_request /_vestibule/verify/basic;
                include vestibule/app.conf;
                proxy_pass http://{app};
            }
        }";
    let stack = Stack::builder()
        .set("VESTIBULE_PUBLIC_URL", "http://localhost:1")
        .set("VESTIBULE_ALLOWED_HOSTS", "localhost:{port}")
        .set("VESTIBULE_PREFIX", "/door")
        .site(site)
        .start()
        .await;

    let report = visit(&stack.url_on("localhost", "/"))
        .await
        .expect_success();
    assert_has(
        &report,
        "a browser is sent to http://localhost:1/door/login",
    );
    let log = std::fs::read_to_string(stack.nginx.directory().join("requests")).unwrap();
    assert!(log.lines().all(|method| method == "GET"), "{log}");
    assert!((1..=12).contains(&log.lines().count()), "{log}");
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn an_apps_own_login_is_not_taken_for_ours() {
    let own = "auth_request off; return 302 /users/login?redirect_to=/;";
    let stack = Stack::builder().location(own).start().await;
    assert_finds(
        &visit(&stack.url("/")).await,
        "FAIL  stranger: redirected with 302, but not to the login",
        "server.conf",
    );
}
