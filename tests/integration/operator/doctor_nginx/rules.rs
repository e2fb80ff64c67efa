//! The traps of checks and locations, each beside what looks like it and is harmless.

use kit::Cli;

use super::{Config, assert_has, expanded, findings, in_http, in_server};

#[tokio::test]
async fn it_lists_what_each_of_the_operators_locations_requires() {
    let report = in_server(
        "location / { APP }
        location ~* ^/admin\\b { ASK/role=admin,mfa; APP
            location ~ \\.csv$ { APP } }
        location =/hook { auth_request off; APP }
        location /news/ { ASK/optional; APP }
        location /old/ { return 301 /; }
        location @app { APP }
        location /.git { deny all; }",
    )
    .await;
    let listed: Vec<_> = report
        .lines()
        .filter_map(|line| Some(line.split_once("site.conf:")?.1))
        .collect();
    assert_eq!(
        listed,
        [
            "2: server: signed in",
            "3: location /: signed in",
            "4: location ~* ^/admin\\b: signed in, role=admin,mfa",
            "5: location ~ \\.csv$: signed in, role=admin,mfa",
            "6: location =/hook: public",
            "7: location /news/: public, optional",
            "8: location /old/: public, since `return` answers before any check",
            "9: location @app: signed in",
            "10: location /.git: closed to all",
        ]
    );
    assert!(!report.contains("server.conf"), "{report}");
}

#[tokio::test]
async fn it_finds_checks_that_are_mistyped_or_have_bad_terms() {
    in_server(
        "location /a/ { auth_request /_vestibule/verfy; } # FAIL does not lead
        location /b/ { ASK_admin; } # FAIL does not lead
        location /c/ { auth_request /auth/login; } # FAIL does not lead
        location /d/ { auth_request /auth/verify; } # FAIL does not lead
        location /e/ { ASK?role=admin; } # FAIL not in a query
        location /f/ { ASK/rol=admin; } # FAIL \"rol=admin\"
        location /g/ { ASK/role=$arg_role; } # FAIL malformed
        location /h/ { ASK/optional,mfa; } # FAIL optional
        location /i/ { ASK/; } # FAIL malformed
        location /j/ { ASK/basic,role=a|b; }",
    )
    .await;
    in_http(
        "server { listen {socket}; include vestibule/server.conf; }
        server { listen {socket}2; ASK; } # FAIL include vestibule/server.conf",
    )
    .await;
}

#[tokio::test]
async fn it_finds_includes_of_the_last_release_or_for_another_prefix() {
    let site = expanded("location / { APP }\nlocation /git/ { ASK/basic; }");
    let released = Config::server(&site).with_includes("tests/released/nginx");
    let report = released.doctor().run().await.expect_success();
    assert_has(&report, "this include of an earlier release");
    assert_has(&report, "fix: run `vestibule nginx`");

    let config = Config::server(&site);
    let moved = config.doctor().set("VESTIBULE_PREFIX", "/door").run().await;
    assert_has(
        &moved.stdout,
        "for the prefix /auth, but the pages are under /door",
    );

    let url = ("VESTIBULE_PUBLIC_URL", "http://localhost");
    let write = Cli::new(["nginx", "--out", "vestibule"]).in_directory(config.directory.path());
    write
        .set(url.0, url.1)
        .set("VESTIBULE_PREFIX", "/door")
        .run()
        .await
        .expect_success();
    config.assert_marked().await;
    config
        .assert_marked_by(config.doctor().set("VESTIBULE_PREFIX", "/door"))
        .await;
    let moved_back = config.doctor().set(url.0, url.1).run().await;
    assert_has(
        &moved_back.stdout,
        "for the prefix /door, but the pages are under /auth",
    );
}

#[tokio::test]
async fn it_finds_what_runs_before_the_check() {
    in_server(
        "location /a/ { return 200 text; } # warn strangers get this text
        location /b/ { if ($arg_a) { return 200 text; } } # warn strangers get this text
        location /c/ { rewrite ^ https://files.test/a?key=1; } # warn strangers get this redirect
        location /d/ { return 302 https://a.test$request_uri; }
        location /e/ { rewrite ^/e/(.*) /$1 permanent; }
        location /f/ { auth_request off; return 200 text; }
        location /g/ { ASK/role=admin; rewrite ^ /index last; } # FAIL does not ask for role=admin
        location /h/ { ASK/role=admin; rewrite ^ /index break; APP }
        location /i/ { rewrite ^ /index last; }",
    )
    .await;
    in_http(
        "server { listen {socket};
            rewrite ^ /index last; # FAIL below the include
            rewrite ^/old/(.*) /$1; # warn below the include
            if ($uri !~ ^/app/) { return 204; } # FAIL counts as a yes
            if ($host = www.a.test) { return 301 https://a.test$request_uri; }
            include vestibule/server.conf;
            rewrite ^/older/(.*) /$1; }",
    )
    .await;
}

#[tokio::test]
async fn a_condition_above_the_include_must_be_known_to_spare_the_check() {
    in_http(
        "map $uri $ping { ~/_ 1; } map $http_user_agent $robot { ~bot 1; } geo $office { 10.0.0.0/8 1; }
        server { listen {socket};
            if (!-e $request_filename) { return 200; } # FAIL counts as a yes
            if ($ping) { return 200; } # FAIL counts as a yes
            if ($request_length = 0) { return 200; } # FAIL counts as a yes
            if ($uri ~ _) { set $odd 1; }
            if ($odd) { return 200; } # FAIL counts as a yes
            if ($robot) { return 200; }
            if ($office = '') { return 403; }
            if ($request_method = OPTIONS) { return 204; }
            if (-f $document_root/down) { return 503; }
            include vestibule/server.conf; }",
    )
    .await;
}

#[tokio::test]
async fn a_role_that_looks_like_a_slip_gets_a_warning() {
    let config = Config::server(&expanded(
        "location /a/ { ASK/role=admn; } # warn write admin
        location /b/ { ASK/write=user|Editor; } # warn write editor
        location /c/ { ASK/role=auditor|admin; }",
    ));
    let doctor = config.doctor().set("VESTIBULE_ROLES", "user,editor,admin");
    config.assert_marked_by(doctor).await;
}

#[tokio::test]
async fn it_finds_a_quota_that_the_settings_lack_or_that_nesting_drops() {
    let config = Config::server(&expanded(
        "location /a/ { ASK/limit=ia; } # FAIL not in VESTIBULE_QUOTAS
        location /b/ { ASK/limit=ai;
            location /b/c/ { ASK/mfa; } # FAIL loses limit=ai
        }",
    ));
    let doctor = config.doctor().set("VESTIBULE_QUOTAS", "ai=30/1h");
    config.assert_marked_by(doctor).await;
}

#[tokio::test]
async fn it_tells_where_ssi_can_include_a_stricter_location() {
    let report = in_server(
        "location /admin/ { ASK/role=admin; ssi on; }
        location /uploads/ { auth_request off; ssi on; }
        location /plain/ { }",
    )
    .await;
    assert_has(
        &report,
        "site.conf:4: with SSI, a page in location /uploads/ can include",
    );
    assert_eq!(report.matches("with SSI").count(), 1, "{report}");
}

#[tokio::test]
async fn it_finds_terms_that_another_location_drops() {
    in_server(
        "location ^~ /a/ { ASK/role=admin; APP
            location /a/b/ { ASK/mfa; } # FAIL loses role=admin
            location /a/c/ { ASK/role=owner,mfa; }
            location /a/logo { auth_request off; } }
        location /admin/ { ASK/role=admin; APP } # FAIL takes /admin/x.php from
        location /staff/ { ASK/role=admin; PHP;
            location ~ \\.php { PHP; } }
        location ~ ^/staff/open/ { auth_request off; }
        location ~ ^/elsewhere/.*\\.cgi$ { PHP; }
        location ~ [^/]\\.php(/|$) { PHP; }
        location ~ ^/team/[0-9]+/ { ASK/mfa; } # FAIL move this location above
        location ~ /\\.(?!well-known) { deny all; }",
    )
    .await;
    in_server(
        "location / { APP }
        location ~ \\.css$ { auth_request off; }
        location /reports/ { APP } # FAIL does not ask for the login",
    )
    .await;
}

#[tokio::test]
async fn a_higher_role_is_no_loss_if_the_settings_say_that_it_is_higher() {
    let site = "location /a/ { ASK/role=editor; }\nlocation ~ \\.php$ { ASK/role=admin; PHP; }";
    let config = Config::server(&expanded(site));
    config
        .assert_marked_by(config.doctor().set("VESTIBULE_ROLES", "editor,admin"))
        .await;
    let reversed = config.doctor().set("VESTIBULE_ROLES", "admin,editor");
    assert_eq!(
        findings(&reversed.run().await),
        ["FAIL site.conf:3".into()].into()
    );
}

#[tokio::test]
async fn it_finds_the_other_traps_of_php() {
    in_server(
        "root /srv/www;
        location ^~ /admin/ { ASK/role=admin; } # FAIL the source
        location ^~ /pictures/ { } # warn the source
        location ^~ /static/ { root /srv/static; }
        location ^~ /staff/ { ASK/role=admin; location ~ \\.php$ { PHP; } }
        location ^~ /shop/ { ASK/mfa; try_files /none /index.php; } # FAIL /index.php/shop/ reaches # warn many apps take
        location / { try_files $uri /index.php?$args; }
        location ~ \\.php$ { PHP; }",
    )
    .await;
}

#[tokio::test]
async fn a_cache_needs_the_user_in_its_key() {
    in_http(
        "proxy_cache_path p keys_zone=p:1m; fastcgi_cache_path f keys_zone=f:1m; uwsgi_cache_path u keys_zone=u:1m;
        server { listen {socket}; include vestibule/server.conf;
            proxy_cache p; # FAIL location /a/
            location /a/ { APP }
            location /b/ { PHP; fastcgi_cache f; fastcgi_cache_key $uri$vestibule_user_role; } # FAIL fastcgi_cache_key
            location /c/ { include vestibule/uwsgi.conf; uwsgi_pass app; uwsgi_cache u; uwsgi_cache_key $uri; } # FAIL uwsgi_cache_key
            location /d/ { APP proxy_cache p; proxy_cache_key ${vestibule_user_id}$uri; }
            location /f/ { APP proxy_cache p; proxy_cache_key $vestibule_user_email; } # FAIL $vestibule_user_id
            location /g/ { APP proxy_cache p; proxy_cache_key $vestibule_remote_user; } # FAIL $vestibule_user_id
            location /h/ { APP proxy_cache p; proxy_cache_key $vestibule_access_token$vestibule_identity; } # FAIL $vestibule_user_id
            location /e/ { APP proxy_cache p; auth_request off; } }",
    )
    .await;
}

#[tokio::test]
async fn it_finds_satisfy_any_and_ssi() {
    in_server(
        "location /a/ { satisfy any; allow all; APP } # FAIL needs no login
        location /b/ { satisfy any; allow 10.0.0.0/8; deny all; APP } # warn needs no login
        location /c/ { allow 10.0.0.0/8; deny all; APP }
        location /d/ { ssi on; APP } # warn ssi off
        location /e/ { ssi on; }",
    )
    .await;
    in_server("satisfy any; allow 10.0.0.0/8; deny all; # FAIL into the app's location # warn needs no login").await;
}

#[tokio::test]
async fn it_warns_of_what_only_breaks_things() {
    in_http(
        "error_page 404 /missing; # warn repeat it
        error_page 502 /down;
        server { listen {socket}; include vestibule/server.conf; error_page 502 /down;
            add_header Cache-Control 'public, max-age=600' always; # warn the 401
            add_header Cache-Control max-age=600;
            location /a/ { error_page 404 /missing; } # warn a bare 401
            location /b/ { error_page 404 /missing; error_page 401 = @vestibule_unauthorized;
                error_page 403 = @vestibule_forbidden; error_page 500 = @vestibule_unavailable; }
            location /c/ { error_page 404 /missing; auth_request off; }
            location /d/ { auth_request_set $a $status; } # warn move it
            location ~ ^/auth/v1/ { APP } # warn VESTIBULE_PREFIX
            location = /auth/callback { APP } # warn takes /auth/callback
            location ^~ /auth/sso/ { APP }
            location /authors/ { APP } }
        server { listen {socket}2; include vestibule/protect.conf; error_page 404 502 /down;
            location ~ ^/auth/v1/ { APP } }",
    )
    .await;
}

#[tokio::test]
async fn it_says_what_it_cannot_judge() {
    // The nginx of the tests has no Lua, njs or Perl.
    let config = Config::server(&expanded(
        "location /a/ { include vestibule/app.conf; proxy_pass http://$arg_to; } # skip a variable
        location /b/ { proxy_pass $arg_to; } # skip a variable # FAIL X-User-Id
        location /c/ { access_by_lua_block { if #a then b('}') end } } # skip runs code
        location /d/ { js_content a.b; } # skip runs code
        location /e/ { perl a::b; } # skip runs code
        location ~ ^/(?!f/) { APP } # skip needs PCRE
        location /g/ { include absent.conf; } # warn cannot read
        location /h/ { include vestibule/app.conf; proxy_pass http://app$request_uri; }",
    ));
    config
        .assert_marked_by(config.doctor_on("nginx.conf"))
        .await;
}
