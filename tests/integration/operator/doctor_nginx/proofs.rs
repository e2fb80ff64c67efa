//! What `doctor` fails does let strangers in: a running nginx shows each leak.

use kit::Stack;

use super::{assert_has, doctor, dump};

pub async fn assert_fails(stack: &Stack, findings: &[&str]) {
    let output = doctor("-").stdin(dump(stack.nginx.directory())).run().await;
    let failures: Vec<_> = output
        .stdout
        .lines()
        .filter(|line| line.starts_with("FAIL"))
        .collect();
    assert_eq!(failures.len(), findings.len(), "{}", output.stdout);
    for finding in findings {
        assert_has(&failures.concat(), finding);
    }
}

#[tokio::test]
async fn a_client_names_itself_to_the_app() {
    let site = "location /bare/ { auth_request off; proxy_pass http://app; }
        location /outer/ {
            auth_request off;
            include vestibule/app.conf;
            location /outer/inner/ { proxy_set_header A b; proxy_pass http://app; }
        }
        location /own/ {
            auth_request off;
            include vestibule/app.conf;
            proxy_set_header Authorization own;
            set $vestibule_authorization '';
            limit_except GET { proxy_pass http://app; }
        }";
    let stack = Stack::builder().server(site).start().await;
    let stranger = stack.visitor();

    for path in ["/bare/echo", "/outer/inner/echo"] {
        let seen = stranger.get(path).header("x-user-id", "boss").await.echo();
        assert_eq!(seen.header("x-user-id"), Some("boss"));
    }
    let seen = stranger
        .post("/own/echo")
        .header("authorization", "boss")
        .await
        .echo();
    assert!(seen.headers.iter().any(|(_, value)| value == "boss"));
    let findings = [
        "/bare/ hands the app",
        "/outer/inner/ hands the app",
        "Authorization twice",
    ];
    assert_fails(&stack, &findings).await;
}

#[tokio::test]
async fn a_plain_user_gets_round_a_role_and_reads_their_token() {
    let site = "include vestibule/app.conf;
        location /admin/ { auth_request /_vestibule/verify/role=admin; proxy_pass http://app; }
        location ~ \\.php$ { proxy_pass http://app; }
        location ^~ /staff/ {
            auth_request /_vestibule/verify/role=admin;
            rewrite ^/staff/old /echo last;
            location /staff/api/ { auth_request /_vestibule/verify/token; proxy_pass http://app; }
        }
        location = /me { proxy_set_header Cookie $http_cookie; proxy_pass http://vestibule/verify; }";
    let stack = Stack::builder().server(site).start().await;
    let ada = stack.signed_in("ada@example.com").await;

    for path in ["/admin/x", "/staff/x"] {
        ada.get(path).await.expect(403);
    }
    for path in ["/admin/x.php", "/staff/old", "/staff/api/x"] {
        ada.get(path).await.expect(200);
    }
    assert!(ada.get("/me").await.header("x-user-id").is_some());
    let findings = [
        "takes /admin/x.php",
        "this rewrite leaves",
        "loses role=admin",
        "at /me",
    ];
    assert_fails(&stack, &findings).await;
}

#[tokio::test]
async fn a_stranger_comes_in_or_gets_another_users_page() {
    let site = "include vestibule/http.conf;
        upstream vestibule { server {vestibule}; }
        proxy_cache_path cache keys_zone=all:1m;
        server {
            listen 127.0.0.1:{port};
            if ($uri ~ optional) { return 204; }
            include vestibule/server.conf;
            include vestibule/app.conf;
            location /any/ { satisfy any; allow all; proxy_pass http://{app}; }
            location /cached/ { proxy_cache all; proxy_cache_valid 1h; proxy_pass http://{app}; }
            location /staff/ { auth_request /_vestibule/verify/role=optional; proxy_pass http://{app}; }
        }
        server { listen 127.0.0.1:{port}; server_name side.test; location / { proxy_pass http://{app}; } }";
    let stack = Stack::builder()
        .hosts(&["127.0.0.1", "side.test"])
        .site(site)
        .start()
        .await;

    for url in [
        stack.url("/any/"),
        stack.url("/staff/"),
        stack.url_on("side.test", "/"),
    ] {
        stack.visitor().get(&url).await.expect(200);
    }
    for email in ["ada@example.com", "bob@example.com"] {
        let seen = stack
            .signed_in(email)
            .await
            .get("/cached/echo")
            .await
            .echo();
        assert_eq!(seen.header("x-user-email"), Some("ada@example.com"));
    }
    let findings = [
        "satisfy any",
        "proxy_cache serves",
        "counts as a yes",
        "without a login",
    ];
    assert_fails(&stack, &findings).await;
}

#[tokio::test]
async fn with_the_module_it_fails_what_leaks_and_nothing_else() {
    let site = "location /copies/ {
            vestibule off;
            set $early $http_authorization;
            proxy_set_header Authorization $early;
            proxy_set_header Cookie $http_cookie;
            proxy_set_header X-User-Id $http_x_user_id;
            proxy_set_header Remote-User $remote_user;
            proxy_pass http://app;
        }
        location = /text { return 200 secret; }
        location /named/ { proxy_set_header X-Me $vestibule_user_id; proxy_set_header Remote-User $arg_me; proxy_pass http://app; }
        location ^~ /staff/ {
            vestibule role=admin;
            location /staff/api/ { vestibule token; proxy_set_header X-Me ''; proxy_pass http://app; }
        }";
    let stack = Stack::builder().module().server(site);
    let stack = stack.location("proxy_set_header X-Me '';").start().await;
    let ada = stack.signed_in("ada@example.com").await;

    let forged = ada.get("/copies/echo").header("x-user-id", "boss");
    let forged = forged.header("authorization", "Basic Ym9zczp2c2sxLmFiY2Q=");
    let seen = forged.header("x-me", "boss").await.echo();
    for name in ["authorization", "cookie", "x-user-id", "remote-user"] {
        assert_eq!(seen.header(name), None, "{name}");
    }
    stack.visitor().get("/text").await.expect(401);

    assert_eq!(seen.header("x-me"), Some("boss"));
    let seen = ada.get("/named/echo?me=boss").await.echo();
    assert_eq!(seen.header("remote-user"), Some("boss"));
    ada.get("/staff/x").await.expect(403);
    ada.get("/staff/api/x").await.expect(200);
    let findings = [
        "the client's own X-Me",
        "Remote-User is what the client sent",
        "loses role=admin",
    ];
    assert_fails(&stack, &findings).await;
}
