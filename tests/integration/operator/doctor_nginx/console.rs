//! The console, which needs a host without apps.

use super::{Config, expanded};

#[tokio::test]
async fn an_app_on_the_consoles_host_is_named_in_any_server() {
    for text in [
        "server { server_name admin.test; OURS CONSOLE location / { return 303 /console/; } }
        server { server_name login.test; OURS location / { APP } }",
        "server { server_name admin.test; OURS CONSOLE
            location / { APP } } # warn is on the console's host",
        "server { server_name admin.test; OURS CONSOLE }
        server { server_name ADMIN.test; listen {socket}2; include vestibule/protect.conf;
            location / { APP } } # warn is on the console's host",
    ] {
        let console = "location ^~ /console/ { auth_request /_vestibule/verify/role=admin,mfa; \
            include vestibule/app.conf; proxy_pass http://127.0.0.1:8001; }";
        let text = text
            .replace("OURS", "listen {socket}; include vestibule/protect.conf;")
            .replace("CONSOLE", console);
        let config = Config::http(&expanded(&text));
        let doctor = config
            .doctor()
            .set("VESTIBULE_PUBLIC_URL", "https://login.test")
            .set("VESTIBULE_ALLOWED_HOSTS", "admin.test")
            .set("VESTIBULE_CONSOLE_URL", "https://admin.test");
        config.assert_marked_by(doctor).await;
    }
}
