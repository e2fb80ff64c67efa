//! The names of nginx's servers, and hosts at which nobody can sign in.

use kit::{Port, Traveller, by_wiring, uses_module};
use serde_json::json;

use super::{HOST_COOKIE, STATS, WIKI, enter, location, sites, start};
use crate::login::known_as;

fn server(names: &str, more: &str) -> String {
    format!(
        "server {{
            listen 127.0.0.1:{{port}} ssl; ssl_certificate {{certificate}}; ssl_certificate_key {{key}};
            server_name {names}; include vestibule/protect.conf; {more}
            location / {{ include vestibule/app.conf; proxy_pass http://app; }}
            {}
        }}",
        location("files", "link")
    )
}

/// Otherwise the module takes the logout on every host, and all pages in a server without a name.
fn without_pages() -> &'static str {
    by_wiring("", "vestibule_pages off;")
}

fn listing(names: &str) -> String {
    server(names, &format!("set $vestibule_server \"{names}\";"))
}

#[tokio::test]
async fn a_server_names_its_hosts_in_any_form_that_nginx_has() {
    let allowed = "*.apps.test,*.one.test,a.test,www.a.test,b.test,www.b.test,c.test,www.c.test";
    let builder = sites()
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set("VESTIBULE_ALLOWED_HOSTS", allowed)
        .http(&server("*.apps.test", ""))
        .http(&server("grafana.*", ""))
        .http(&server(r"~^(?<app>git|ci)\d+\.one\.test$", ""))
        .http(&listing("a.test www.a.test"))
        .http(&server("b.test www.b.test", ""))
        .http(&listing(".c.test"));
    let (stack, ada) = start(builder).await;

    let hosts = "grafana.one.test ci2.one.test y.apps.test www.a.test b.test c.test www.c.test";
    for host in hosts.split(' ') {
        let there = enter(&ada, &stack, host).await;
        let made = there.post("/_vestibule/links");
        let link = made.json(&json!({ "url": "/files/echo" })).await.json();
        let held = stack.visitor().get(link["url"].as_str().unwrap()).await;
        assert_eq!(held.status, 200, "{host}");
    }
    let sibling = enter(&ada, &stack, "x.apps.test").await;
    sibling
        .get(&stack.url_on("y.apps.test", "/echo"))
        .await
        .expect(401);
    let unnamed = ada.open(&stack.url_on("www.b.test", "/")).await;
    // The includes know only the first of a server's names, and the module knows them all.
    if uses_module() {
        unnamed.reply.expect(200);
    } else {
        assert_eq!((unnamed.urls.len(), unnamed.reply.status), (1, 403));
        assert!(unnamed.reply.text().contains("www.b.test"));
    }
    let removal = sibling.submit("/_vestibule/logout", &[]).await.expect(303);
    assert!(!removal.set_cookie(HOST_COOKIE).unwrap().contains("Domain"));
}

#[tokio::test]
async fn no_form_of_name_lets_a_default_server_take_another_hosts_cookie_or_link() {
    // The module reads `.corp.test` as nginx does, so with it that would be a name of the wiki's.
    let parent = by_wiring(".corp.test", "corp.test");
    let names = ["grafana.*", parent, r"~^ci\.corp\.test$", "_"];
    let ports = names.map(|_| Port::reserve());
    let mut builder = sites().server(&location("files", "link"));
    for (name, port) in names.iter().zip(&ports) {
        builder = builder.http(&server(name, "").replace("{port}", &port.to_string()));
    }
    let (stack, ada) = start(builder).await;
    let wiki = enter(&ada, &stack, WIKI).await;
    let made = wiki.post("/_vestibule/links");
    let link = made.json(&json!({ "url": "/files/echo" })).await.json();
    let origin = stack.url_on(WIKI, "");
    let link = link["url"].as_str().unwrap().strip_prefix(&origin).unwrap();

    for (name, port) in names.iter().zip(&ports) {
        let posing = wiki.at(&format!("https://{STATS}:{port}"));
        for path in ["/echo", link, &format!("{link}&fbclid=1")] {
            let reply = posing.get(path).header("host", &origin["https://".len()..]);
            assert_eq!(reply.await.status, 401, "{name} {path}");
        }
    }
}

#[tokio::test]
async fn a_host_that_is_not_allowed_is_named_on_the_page_and_once_in_the_log() {
    let port = Port::reserve();
    let builder = sites()
        .hosts(&["login.corp.test", "www.corp.test"])
        .http(&server("forgotten.test", ""))
        .http(&server("*.any.test", ""))
        .http(&server("_", without_pages()).replace("{port}", &port.to_string()));
    let (stack, ada) = start(builder).await;
    let authority = |url: &str| url["https://".len()..].to_owned();

    let forgotten = stack.url_on("forgotten.test", "");
    let on_other_port = format!("https://{WIKI}:{port}");
    for url in [&forgotten, &forgotten, &on_other_port] {
        let arrival = ada.open(url).await;
        assert_eq!(arrival.urls.len(), 1, "{:?}", arrival.urls);
        assert!(arrival.reply.expect(403).text().contains(&authority(url)));
        ada.on(url).get("/echo").await.expect(401);
    }
    let stranger = stack.visitor().at(&stack.vestibule().url(""));
    let marked_up = stranger.navigate("/forward-auth");
    let page = marked_up.header("x-forwarded-host", "<b>.test").await;
    let page = page.expect(403).text();
    assert!(page.contains(";.test") && !page.contains("<b>"), "{page}");

    for number in 0..40 {
        let url = stack.url_on(&format!("{number}.any.test"), "/");
        stranger.navigate(&url).await.expect(403);
    }
    // The log keeps its order, so this line comes after any about those hosts.
    stranger.get("/verify/last").await.expect(500);
    stack.vestibule().logged("terms are refused").await;
    let log = stack.vestibule().log();
    let lines = |text: &str| log.lines().filter(|line| line.contains(text)).count();
    assert_eq!(lines(&authority(&forgotten)), 1, "{log}");
    assert_eq!(lines("VESTIBULE_ALLOWED_HOSTS does not list it"), 16);

    // A further name of the login host's own server leads to the same app.
    let alias = stack.url_on("www.corp.test", "/");
    let login = Traveller::default().open(&alias).await;
    assert!(login.url().starts_with(&stack.url("/auth/login")));
}

#[tokio::test]
async fn the_login_hosts_name_without_www_leads_to_it_also_as_the_first_server_name() {
    let builder = sites().hosts(&["www.corp.test", "corp.test"]);
    let (stack, _) = start(builder.server("set $vestibule_server corp.test;")).await;
    let bare = stack.url_on("corp.test", "/");
    let login = Traveller::default().open(&bare).await;
    assert!(login.url().starts_with(&stack.url("/auth/login")));
}

#[tokio::test]
async fn the_usual_link_signs_out_on_an_app_host_unless_its_app_is_given_that_path() {
    let own = "location ^~ /auth/ { include vestibule/app.conf; proxy_pass http://app; }";
    let builder = sites()
        .set("VESTIBULE_ALLOWED_HOSTS", format!("{WIKI},own.test"))
        .http(&server("own.test", &format!("{own} {}", without_pages())));
    let (stack, ada) = start(builder).await;
    let at_login = ada.on(&stack.url(""));

    let own = enter(&ada, &stack, "own.test").await;
    assert_eq!(own.post("/auth/logout").await.echo().uri, "/auth/logout");
    let wiki = enter(&ada, &stack, WIKI).await;
    for path in ["/auth/login", "/auth/logout/x"] {
        assert_eq!(wiki.get(path).await.echo().uri, path);
    }
    let page = wiki.navigate("/auth/logout?redirect_to=/bye").await;
    let page = page.expect(200).text();
    assert!(page.contains("action=\"/_vestibule/logout\"") && page.contains("/bye"));
    assert!(known_as(&at_login).await.is_some());

    wiki.submit("/auth/logout", &[]).await.expect(303);
    assert_eq!(known_as(&at_login).await, None);
    own.get("/echo").await.expect(401);
}
