//! Lines that let nobody in who should stay out, but may break a renewal, a passkey or the check.

use super::{Config, assert_clean, assert_has, expanded, in_http, in_server};

#[tokio::test]
async fn a_certificate_challenge_must_be_public() {
    let servers = [
        "location /.well-known/acme-challenge/ { root /a; } # warn cannot be renewed",
        "location ^~ /.well-known {
            location /.well-known/acme-challenge { root /a; } # warn cannot be renewed
        }",
        "location ~ /\\.well-known { allow all; } # warn auth_request off",
        "location /.well-known/ { auth_request off; } location ~ /\\. { } # warn location ~ /\\. keeps",
        "location ^~ /.well-known/acme-challenge/ { auth_request off; } location /.well-known/ { }",
        "location ~ ^/\\.well-known/acme-challenge/(.+) { return 200; }",
        "location = /.well-known/caldav { }",
    ];
    for server in servers {
        in_server(server).await;
    }

    let renewed = "ssl_certificate /etc/letsencrypt/live/a.test/fullchain.pem;";
    let config = Config::server(renewed);
    let output = config.doctor_on("nginx.conf").run().await;
    assert_has(&output.stdout, "acme-challenge/ needs a login here");
    assert_clean(&output);
}

#[tokio::test]
async fn a_policy_may_not_turn_off_passkeys_that_are_offered() {
    let text = "POLICY 'camera=(), publickey-credentials-get=()'; # warn publickey-credentials-get=(self)
        server { listen {socket}1; include vestibule/server.conf; }
        server { listen {socket}2; include vestibule/server.conf;
            POLICY 'publickey-credentials-create=(\"https://b.test\")' always; } # warn credentials-create
        server { listen {socket}3; include vestibule/protect.conf; POLICY publickey-credentials-get=(); }
        server { listen {socket}4; include vestibule/server.conf;
            POLICY 'publickey-credentials-get=(self \"https://b.test\"), publickey-credentials-create=*';
            location / { APP POLICY publickey-credentials-get=(); } }";
    let config = Config::http(&expanded(text).replace("POLICY", "add_header Permissions-Policy"));
    for (name, value) in [
        ("VESTIBULE_PASSKEYS", "true"),
        ("VESTIBULE_SECOND_FACTORS", "app,key"),
    ] {
        let doctor = config.doctor().set(name, value);
        config.assert_marked_by(doctor).await;
    }
    let without = config
        .doctor()
        .set("VESTIBULE_PASSKEYS", "false")
        .run()
        .await;
    assert!(!without.stdout.contains("publickey"), "{without:#?}");
    assert_has(&config.doctor().run().await.stdout, "this policy turns off");
}

#[tokio::test]
async fn a_refusal_above_the_include_passes_unless_it_hits_the_check_or_becomes_a_200() {
    in_http(
        "server { listen {socket}1;
            if ($uri ~ /[.]git) { return 403; }
            if ($args ~ union) { return 444; }
            if ($uri !~* ^/app/) { return 403; } # warn refuses the check at /_vestibule/verify
            if (!-e $request_filename) { return 404; } # warn counts as a yes
            error_page 404 = @app;
            include vestibule/server.conf;
            location @app { APP } }
        server { listen {socket}2; return 403; include vestibule/server.conf; }",
    )
    .await;
}
