//! A site's own `expires`, which takes the place of ours.

use super::{Config, in_server};

#[tokio::test]
async fn an_expiry_is_named_where_it_is_on_protected_answers() {
    in_server(
        "location /a/ { APP add_header X-A a; expires 1d; } # warn may reuse
        location /b/ { expires max; } # warn contradicts
        location /c/ { APP add_header X-A a; }
        location /d/ { expires 1d; add_header Cache-Control private; }
        location /e/ { expires epoch; add_header X-A a; }
        location /f/ { auth_request off; expires 1d; }",
    )
    .await;
    in_server("expires 1h; location / { APP }").await;
    in_server("expires 1h; add_header X-A a; location / { APP } # warn may reuse").await;
}

#[tokio::test]
async fn an_expiry_in_http_is_named_though_nginx_refuses_it() {
    let config = Config::http(
        "expires 1h; # FAIL move this line
        server { listen {socket}; include vestibule/server.conf; }",
    );
    config
        .assert_marked_by(config.doctor_on("nginx.conf"))
        .await;
}
