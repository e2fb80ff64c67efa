//! The `Authorization` header, which may hold an API token.

use std::fs;

use super::{Config, expanded, in_http, in_server};

#[tokio::test]
async fn a_line_beside_the_include_gets_the_advice_that_fits_it() {
    in_server(
        "location /a/ { APP proxy_set_header Authorization ''; } # FAIL with `set $vestibule_authorization \"\";`
        location /b/ { PHP; fastcgi_param HTTP_AUTHORIZATION ''; } # FAIL does not remove
        location /c/ { APP proxy_set_header Authorization $http_authorization; } # FAIL remove this line # warn API token
        location /d/ { APP proxy_set_header Authorization 'Bearer key'; } # FAIL \"ITS VALUE\"
        location /e/ { APP proxy_set_header Authorization $vestibule_access_token; } # FAIL add `set
        location /f/ { APP proxy_set_header Authorization ''; limit_except GET { } } # FAIL every location
        location /g/ { APP proxy_set_header Authorization ''; set $vestibule_authorization ''; }
        location /h/ { APP set $vestibule_authorization 'Bearer key'; }",
    )
    .await;
}

#[tokio::test]
async fn no_line_may_hand_on_a_token() {
    in_http(
        "map $http_authorization $key { '~^Bearer (.+)' $1; } map $host $kept { default $vestibule_authorization; }
        server { listen {socket}; include vestibule/server.conf; location / { ASK/basic;
            location /a/ { APP proxy_set_header Authorization $http_authorization; set $vestibule_authorization ''; } # FAIL API token
            location /b/ { APP proxy_set_header X-Key $key; } # FAIL API token
            location /c/ { PHP; fastcgi_param KEY $http_authorization; } # FAIL API token
            location /d/ { APP set $vestibule_authorization $http_authorization; } # FAIL API token
            location /e/ { APP set $early $vestibule_authorization; proxy_set_header X-Key $early; }
            location /f/ { APP proxy_set_header X-Key $kept; }
            location /g/ { ASK; APP proxy_set_header X-Key $key; } } } # warn API token",
    )
    .await;
}

#[tokio::test]
async fn basic_needs_an_app_conf_that_sets_the_header() {
    let site = "location / { ASK/basic; APP } # FAIL the client's own Authorization";
    let config = Config::server(&expanded(site));
    let path = config.directory.path().join("vestibule/app.conf");
    let text = fs::read_to_string(&path).unwrap();
    let without = text.replace("proxy_set_header Authorization", "#");
    fs::write(path, without).unwrap();
    config.assert_marked().await;
}
