//! The directives, and what `nginx -t` says of them.

use kit::{Nginx, TempDir, nginx_module};

use super::*;

/// What `nginx -t` prints if it refuses this `http` block.
fn complaint(http: &str) -> Option<String> {
    let directory = TempDir::new("nginx");
    let kinds = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"];
    let paths = kinds
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    let module = nginx_module();
    let module = module.display();
    let config = format!(
        "load_module {module}; pid nginx.pid; error_log stderr; events {{}} http {{ access_log off; {paths}\n{http} }}"
    );
    directory.write(
        "nginx.conf",
        config.replace("{socket}", &directory.path().join("s").to_string_lossy()),
    );
    let output = Nginx::command(directory.path()).arg("-t").output().unwrap();
    let printed = String::from_utf8_lossy(&output.stderr).into_owned();
    (!output.status.success() || printed.contains("[warn]")).then_some(printed)
}

fn server(lines: &str) -> String {
    format!(
        "server {{ listen unix:{{socket}}; {lines} }} upstream vestibule {{ server 127.0.0.1:1; }}"
    )
}

#[test]
fn a_mistake_fails_the_test_of_the_configuration_and_is_named_with_its_line() {
    assert_eq!(complaint(""), None);
    assert_eq!(
        complaint(&server(
            "vestibule role=admin mfa; location / { vestibule off; }"
        )),
        None
    );
    for (lines, expected) in [
        (
            "vestibule rol=admin;",
            r#"unknown or malformed term "rol=admin""#,
        ),
        ("location / { vestibule on mfa; }", r#"term "on""#),
        ("vestibule mfa mfa;", "repeated term"),
        ("vestibule optional role=a;", "beside one that restricts"),
        (
            "vestibule on; vestibule mfa;",
            "write all terms in one line",
        ),
        (
            "vestibule on; vestibule_pages maybe;",
            r#"must be "on" or "off""#,
        ),
        (
            "location / { if ($a) { vestibule off; } }",
            "not allowed here",
        ),
    ] {
        let complaint = complaint(&server(lines)).expect(lines);
        assert!(
            complaint.contains(expected) && complaint.contains("nginx.conf:2"),
            "{complaint}"
        );
    }
    let without_upstream = complaint("server { listen unix:{socket}; vestibule on; }").unwrap();
    assert!(
        without_upstream.contains(r#"upstream "vestibule""#),
        "{without_upstream}"
    );
}

#[tokio::test]
async fn one_directive_gives_a_server_its_login_under_any_prefix() {
    let stack = (site().set("VESTIBULE_PREFIX", "/account"))
        .site(
            "upstream vestibule { server {vestibule}; }
            server {
                listen 127.0.0.1:{port};
                vestibule on;
                rewrite ^ /app$uri;
                location ~ /account { return 418; }
                location / { proxy_pass http://{app}; }
            }",
        )
        .start()
        .await;
    let (id, ada) = (stack.add_user(ADA), stack.visitor());
    let login = ada.navigate("/echo").unfollowed().await.expect(303);
    assert!(login.location().contains("/account/login?"), "{login:?}");
    let fields = [("email", ADA), ("password", kit::PASSWORD)];
    ada.submit("/account/login", &fields)
        .unfollowed()
        .await
        .expect(303);

    let seen = ada.get("/auth/echo").await.expect(200).echo();
    assert_eq!(seen.uri, "/app/auth/echo");
    assert_eq!(seen.header("x-user-id"), Some(id.to_string().as_str()));
    assert_eq!(seen.header("cookie"), None);
    ada.post("/account/login")
        .body(vec![0; 70_000])
        .await
        .expect(413);
}

#[tokio::test]
async fn locations_inherit_terms_and_a_directive_in_one_of_them_is_enough() {
    let stack = site()
        .site(
            "upstream vestibule { server {vestibule}; }
            server {
                listen 127.0.0.1:{port};
                location / { proxy_pass http://{app}; }
                location /a/ {
                    vestibule role=admin;
                    if ($arg_b) { proxy_pass http://{app}; }
                    limit_except GET { proxy_pass http://{app}; }
                    location /a/nested/ { proxy_pass http://{app}; }
                    location /a/on/ { vestibule on; proxy_pass http://{app}; }
                    location /a/other/ { vestibule token; proxy_pass http://{app}; }
                }
            }",
        )
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    for path in ["/a/?b=1", "/a/nested/", "/a/on/"] {
        ada.get(path).await.expect(403);
    }
    ada.post("/a/").await.expect(403);
    let seen = ada.get("/a/other/").await.echo();
    assert_eq!(seen.header("x-user-email"), Some(ADA));
    let public = ada.get("/").header("x-user-email", BOB).await.echo();
    assert_eq!(
        (public.header("x-user-email"), public.header("cookie")),
        (None, None)
    );
}

#[tokio::test]
async fn servers_with_the_includes_and_without_a_login_stand_beside_it() {
    let stack = site()
        .site(
            "include vestibule/http.conf;
            upstream vestibule { server {vestibule}; }
            server {
                listen 127.0.0.1:{port};
                vestibule on;
                location / { proxy_set_header X-Own $vestibule_user_email; proxy_pass http://{app}; }
            }
            server {
                listen 127.0.0.1:{port};
                server_name includes.test;
                include vestibule/server.conf;
                location / { include vestibule/app.conf; proxy_pass http://{app}; }
            }
            server {
                listen 127.0.0.1:{port};
                server_name plain.test;
                location / { proxy_pass http://{app}; }
            }",
        )
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    let on = |host| {
        ada.get("/")
            .over_http1()
            .header("host", host)
            .header("x-user-email", BOB)
    };
    assert_eq!(on("127.0.0.1").await.echo().header("x-own"), Some(ADA));
    assert_eq!(
        on("includes.test").await.echo().header("x-user-email"),
        Some(ADA)
    );
    assert_eq!(
        on("plain.test").await.echo().header("x-user-email"),
        Some(BOB)
    );
}
