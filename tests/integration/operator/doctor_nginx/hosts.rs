//! App hosts, whose cookies count only in a server that names them.

use super::{Config, expanded};

#[tokio::test]
async fn a_server_must_name_each_of_its_app_hosts() {
    let text = "server { server_name login.test old.test; OURS }
        server { server_name a.test; OURS }
        server { server_name *.b.test x.b.test; OURS }
        server { server_name c.test www.c.test; OURS } # FAIL nobody can sign in at www.c.test
        server { server_name d.test www.d.test; set $vestibule_server \"d.test www.d.test\"; OURS }
        server { server_name e.test; set $vestibule_server $host; OURS } # warn if a client can choose
        server { server_name f.test; location = /_vestibule/login { return 404; } OURS } # FAIL does not go to Vestibule";
    let ours = "listen {socket}; include vestibule/protect.conf; location / { APP }";
    let config = Config::http(&expanded(&text.replace("OURS", ours)));
    let hosts = "a.test,*.b.test,c.test,www.c.test,d.test,www.d.test,e.test,f.test";
    let doctor = config
        .doctor()
        .set("VESTIBULE_PUBLIC_URL", "https://login.test");
    config
        .assert_marked_by(doctor.set("VESTIBULE_ALLOWED_HOSTS", hosts))
        .await;
}

#[tokio::test]
async fn each_name_of_a_protected_server_stands_for_an_allowed_host() {
    let text = r"server { server_name login.test www.login.test; OURS }
        server { server_name grafana.*; OURS }
        server { server_name ~^wiki\.(a|b)\.test$; OURS }
        server { server_name _; OURS } # warn cannot tell which hosts
        server { server_name forgotten.test; OURS } # warn at forgotten.test: it is not an allowed host
        server { server_name *.forgotten.test; OURS } # warn VESTIBULE_ALLOWED_HOSTS
        server { server_name a.test git.*; OURS } # FAIL nobody can sign in at git.a.test
        server { server_name .b.test; OURS } # FAIL nobody can sign in at www.b.test
        server { server_name open.test; listen {socket}; }";
    let ours = "listen {socket}; include vestibule/protect.conf; location / { APP }";
    let config = Config::http(&expanded(&text.replace("OURS", ours)));
    let hosts = "grafana.a.test,wiki.a.test,a.test,git.a.test,b.test,www.b.test";
    let doctor = config
        .doctor()
        .set("VESTIBULE_PUBLIC_URL", "https://login.test");
    config
        .assert_marked_by(doctor.set("VESTIBULE_ALLOWED_HOSTS", hosts))
        .await;
}

#[tokio::test]
async fn a_name_that_refuses_its_visitors_is_named_beside_a_wildcard_and_the_login_host_too() {
    let text = r#"server { server_name old.test login.test; OURS } # warn at old.test: it is not an allowed host
        server { server_name ~^(?!www)\w+\.a\.test$; OURS } # warn cannot tell which hosts
        server { server_name ~^(?!www)\w+\.b\.test$; set $vestibule_server *.b.test; OURS }
        server { server_name c.test ~^git\d\.a\.test$; OURS } # warn cannot tell which hosts
        server { server_name ~^ci\d\.a\.test$; OURS }
        server { server_name _; OURS }"#;
    let ours = "listen {socket}; include vestibule/server.conf; location / { APP }";
    let config = Config::http(&expanded(&text.replace("OURS", ours)));
    let doctor = config
        .doctor()
        .set("VESTIBULE_PUBLIC_URL", "https://login.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "*.a.test,*.b.test,c.test");
    config.assert_marked_by(doctor).await;
}

#[tokio::test]
async fn the_login_hosts_name_without_www_may_come_first() {
    let text = "server { listen {socket}; server_name corp.test www.corp.test;
        include vestibule/server.conf; location / { APP } }";
    let config = Config::http(&expanded(text));
    let doctor = (config.doctor()).set("VESTIBULE_PUBLIC_URL", "https://www.corp.test");
    config.assert_marked_by(doctor).await;
}

#[tokio::test]
async fn a_server_names_the_hosts_of_its_links_and_a_location_the_origins_that_it_expects() {
    let text = "server { server_name a.corp.test; OURS }
        server { server_name b.corp.test c.corp.test; OURS } # FAIL a link opens nothing
        server { OURS } # FAIL set $vestibule_server
        server { server_name d.corp.test; OURS location /a/ { ASK/preflight,origin=spa.corp.test; APP }
            location /b/ { ASK/preflight; APP } } # warn origin=spa.corp.test";
    let ours = "listen {socket}; include vestibule/server.conf; location / { ASK/link; APP }";
    let config = Config::http(&expanded(&text.replace("OURS", ours)));
    let doctor = config
        .doctor()
        .set("VESTIBULE_PUBLIC_URL", "https://a.corp.test")
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set("VESTIBULE_CORS_ORIGINS", "https://spa.corp.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "*.corp.test");
    config.assert_marked_by(doctor).await;
}
