//! Paths that get to an app through a laxer location than their own.

use super::in_server;

#[tokio::test]
async fn a_regex_without_an_anchor_can_be_overtaken_too() {
    in_server(
        "location ~ \\.php$ { PHP; }
        location ~ /wp-admin/ { ASK/role=admin; PHP; } # FAIL takes /wp-admin/x.php
        location ~ wp-login\\.php$ { ASK/role=admin; PHP; } # FAIL takes /wp-login.php",
    )
    .await;
    in_server(
        "location ~ ^/open/ { auth_request off; }
        location ~ ^/files/ { }
        location ^~ /static/ { } # warn takes /static/x.pdf
        location /other/ { }
        location ~ \\.pdf$ { ASK/role=admin; } # FAIL takes /files/x.pdf
        location ~ a//b { ASK/role=admin; } # skip no path",
    )
    .await;
    in_server(
        "location ~ /wp-admin/ { ASK/role=admin; PHP; }
        location ~ \\.php$ { PHP; }
        location /a/ { root /a; location ~ \\.pdf$ { ASK/mfa; } }
        location / { }",
    )
    .await;
}

#[tokio::test]
async fn a_longer_path_beside_an_area_needs_a_check_of_its_own() {
    in_server(
        "location / { APP }
        location /admin/ { ASK/role=admin; APP # warn many apps take
            location /admin/nested/ { APP } } # warn many apps take
        location /admin/api/ { APP } # FAIL does not ask for role=admin
        location = /admin/upload { APP } # FAIL takes /admin/upload
        location /admin/help/ { ASK; APP
            location /admin/help/more/ { APP } }
        location /admin/logo { auth_request off; }
        location /admin/old/ { return 301 /admin/; }
        location ~ ^/staff/ { ASK/mfa; APP } # warn many apps take
        location ^~ /staff/api/ { APP } # FAIL does not ask for mfa
        location /staff/files/ { APP }
        location /team/ { ASK/mfa;
            location /team/lead/ { ASK/mfa,role=admin; }
            location /team/lead/api/ { } } # FAIL does not ask for role=admin",
    )
    .await;
}

#[tokio::test]
async fn a_restricted_location_must_cover_the_spellings_that_its_app_takes() {
    in_server(
        r#"location / { APP }
        location ^~ /a/ { ASK/role=admin; APP } # warn write `location ~* ^/a(?:[^\w-]|$)`
        location = /b/c.d { ASK/mfa; APP } # warn "^/b(?:;[^/]*)?/c\.d(?:[^\w-]|$)"
        location ~ ^/e(?:[^\w-]|$) { ASK/mfa; APP } # warn take /E for /e
        location ~* ^/f(/|$) { ASK/mfa; APP } # warn take /f;a for /f
        location ~* ^/g/h(?:[^\w-]|$) { ASK/mfa; APP } # warn take /g;a/h
        location ~* "^/i(?:;[^/]*)?/j(?:[^\w-]|$)" { ASK/mfa; APP }
        location ~* "^/k(?:[/;]|$)" { ASK/mfa; APP }
        location ^~ /files/ { ASK/mfa; }
        location ^~ /tokens/ { ASK/token; APP }
        location ^~ /other/ { ASK/mfa; include vestibule/app.conf; proxy_pass http://127.0.0.1:3001; }"#,
    )
    .await;
    in_server(
        "location / { try_files $uri @app; } location @app { APP }
        location /a/ { ASK/mfa; try_files $uri @app; } # warn take /A/ for /a/",
    )
    .await;
}

#[tokio::test]
async fn a_group_and_a_role_for_deleting_can_be_lost_too() {
    in_server(
        "location /a/ { ASK/group=staff; APP }
        location /a/api/ { APP } # FAIL does not ask for group=staff
        location /b/ { ASK/delete=admin; APP }
        location /b/api/ { APP } # FAIL does not ask for delete=admin",
    )
    .await;
}

#[tokio::test]
async fn a_path_is_judged_as_the_app_gets_it() {
    in_server(
        "include vestibule/app.conf;
        location /admin/ { ASK/role=admin; proxy_pass http://app; }
        location /a/ { auth_request off; proxy_pass http://app/; } # FAIL /a/admin/x
        location /b/ { rewrite ^/b/(.*) /$1 break; proxy_pass http://app; } # FAIL /b/admin/x
        location ~ ^/c/(?<rest>.+) { proxy_pass http://app/$rest$is_args$args; } # FAIL /c/admin/x
        location /d/ { proxy_pass http://127.0.0.1:3000/admin/reports/; } # FAIL role=admin
        location /e/ { rewrite ^/e/v1(/.*) $1; break; proxy_pass http://app; } # FAIL /e/v1/admin/x
        location /f/ { proxy_pass http://app/$arg_to; } # skip which path
        location /g/ { auth_request off; proxy_pass http://app/assets/; }
        location /h/ { auth_request off; proxy_pass http://127.0.0.1:3001/; }
        location /i/ { ASK/role=admin; proxy_pass http://app/admin/; }
        location /j/ { rewrite ^/j/(.*) /$1 last; proxy_pass http://app; }
        location = /up { auth_request off; proxy_pass http://app/admin/health; }",
    )
    .await;
    in_server(
        "location / { APP } # FAIL /inner/x
        location /admin/ { ASK/mfa; include vestibule/app.conf; proxy_pass http://app/inner/; } # warn many apps take
        location /open/ { auth_request off; rewrite ^/open(/.*) $1 break; APP } # FAIL the login",
    )
    .await;
}
