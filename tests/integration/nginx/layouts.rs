//! The example site and the manual's layouts, as they are printed.

use kit::{Stack, StackBuilder, Traveller};
use serde_json::json;
use standin::User;

use crate::login::{ADA, Form, PASSWORD, known_as, sign_in, target, with_ada};

const EXAMPLE: &str = include_str!("../../../nginx/example.conf");
const MODULE_EXAMPLE: &str = include_str!("../../../nginx/example-module.conf");
const MANUAL: &str = concat!(
    include_str!("../../../docs/nginx.md"),
    include_str!("../../../docs/sites.md")
);

/// The first code block in this language under this heading of the manual.
fn block(heading: &str, language: &str) -> &'static str {
    let (_, section) = MANUAL
        .split_once(&format!("## {heading}\n"))
        .expect("the heading");
    let (_, code) = section
        .split_once(&format!("```{language}\n"))
        .expect("a code block");
    code.split_once("```").expect("its end").0
}

/// Serves `site` with its addresses moved to loopback, and with a self-signed certificate.
fn serving(site: &str, hosts: &[&str]) -> StackBuilder {
    let site = site
        .replace("listen 443 ", "listen 127.0.0.1:{port} ")
        .replace("127.0.0.1:8000", "{vestibule}")
        .replace("127.0.0.1:3000", "{app}")
        .replace("127.0.0.1:3001", "{app}")
        .replace(
            "/etc/letsencrypt/live/app.example.com/fullchain.pem",
            "{certificate}",
        )
        .replace("/etc/letsencrypt/live/app.example.com/privkey.pem", "{key}");
    let certificate = "ssl_certificate {certificate}; ssl_certificate_key {key};";
    Stack::builder()
        .tls()
        .hosts(hosts)
        .site(&format!("{certificate}\n{site}"))
}

#[tokio::test]
async fn the_example_site_works_over_tls() {
    let with_relay = |stack: StackBuilder| stack.set("VESTIBULE_RELAY_APPS", "{app}");
    assert_example_works(EXAMPLE, with_relay).await;
}

#[tokio::test]
async fn the_example_site_for_the_module_works_over_tls() {
    assert_example_works(MODULE_EXAMPLE, StackBuilder::module).await;
}

async fn assert_example_works(example: &str, prepare: fn(StackBuilder) -> StackBuilder) {
    let plain = kit::Port::reserve();
    let site = example.replace("listen 80;", &format!("listen {};", plain.address()));
    let stack = with_ada(prepare(serving(&site, &["app.example.com"]))).await;
    let ada = stack.visitor();

    let upgrade = ada
        .get(&format!("http://app.example.com:{plain}/p?a=1"))
        .await
        .expect(308);
    assert_eq!(upgrade.location(), "https://app.example.com/p?a=1");
    assert_eq!(
        ada.get("/public/echo")
            .await
            .expect(200)
            .echo()
            .header("x-user-id"),
        None
    );

    let form = Form::open(&ada, "/echo?a=1").await;
    assert!(form.0.header("strict-transport-security").is_some());
    let login = form.submit(&ada, ADA, PASSWORD).await.expect(303);
    assert_eq!(target(&stack, &login), stack.url("/echo?a=1"));
    let reply = ada.get("/echo").await;
    assert!(reply.all("cache-control").contains(&"private, no-cache"));
    let seen = reply.echo();
    assert_eq!(seen.header("x-user-email"), Some(ADA));
    assert_eq!(seen.header("x-forwarded-proto"), Some("https"));
    assert_eq!(seen.header("cookie"), None);
    assert_eq!(
        ada.get("/socket")
            .websocket()
            .await
            .expect("a socket")
            .receive()
            .await,
        ADA
    );

    let admin = User::new("root@example.com", PASSWORD).app_metadata(json!({"role": "admin"}));
    sign_in(&stack, admin)
        .await
        .navigate("/admin/")
        .await
        .expect(200);
    ada.navigate("/admin/").await.expect(403);

    ada.logout().await;
    assert_eq!(known_as(&ada).await, None);
    assert!(
        !stack.nginx.log().contains("[warn]"),
        "{}",
        stack.nginx.log()
    );
}

#[tokio::test]
async fn the_manuals_site_on_one_host_works() {
    let (app, files, secret) = (
        kit::App::start(),
        kit::TempDir::new("nginx"),
        "a".repeat(32),
    );
    kit::Cli::new([
        "nginx",
        "--out",
        ".",
        "--app",
        &format!("http://{}", app.address()),
    ])
    .set("VESTIBULE_PUBLIC_URL", "https://app.example.com")
    .set("VESTIBULE_SECRET", &secret)
    .in_directory(files.path())
    .run()
    .await
    .expect_success();
    let site = block("One host", "nginx").replace("3000", &app.address().port().to_string());
    let builder = serving(&site, &["app.example.com"]).nginx_files(files.path());
    let stack = with_ada(builder.set("VESTIBULE_SECRET", secret)).await;
    let ada = stack.visitor();

    Form::open(&ada, "/page")
        .await
        .submit(&ada, ADA, PASSWORD)
        .await
        .expect(303);

    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));

    let mut socket = ada.get("/socket").websocket().await.expect("a socket");
    socket.receive().await;
    let metrics = async || stack.vestibule().visitor().get("/metrics").await.text();
    ada.logout().await;
    let has_ended = async || {
        metrics()
            .await
            .contains(r#"closes_total{reason="session_ended"} 1"#)
    };
    kit::eventually("the socket ends with its session", has_ended).await;
}

/// The manual's layout for many sites, with its settings.
fn many_sites(hosts: &[&str; 3]) -> StackBuilder {
    let block = |language| block("With nginx", language).replace("stats.example.org", hosts[2]);
    let mut builder = serving(&block("nginx"), hosts);
    for line in block("sh").lines() {
        let (name, value) = line.split_once('=').expect("a setting");
        builder = builder.set(
            name,
            value
                .replace("login.example.com", "login.example.com:{port}")
                .replace(".com/", ".com:{port}/"),
        );
    }
    builder
}

#[tokio::test]
async fn the_manuals_login_host_serves_a_subdomain_and_another_domain() {
    let hosts = ["login.example.com", "wiki.example.com", "stats.example.org"];
    let (stack, ada) = (with_ada(many_sites(&hosts)).await, Traveller::default());
    let login = ada.on(&stack.url("")).login(ADA, PASSWORD).await;
    assert!(login.set_cookie("__Host-vestibule").is_some());

    for host in &hosts[1..] {
        let url = stack.url_on(host, "/auth/echo?a=1");
        let arrival = ada.open(&url).await;
        assert_eq!(arrival.url(), url);
        assert_eq!(arrival.reply.echo().header("x-user-email"), Some(ADA));
    }
    assert!(
        !stack.nginx.log().contains("[warn]"),
        "{}",
        stack.nginx.log()
    );
}

#[tokio::test]
async fn with_a_cookie_domain_one_cookie_serves_its_subdomains() {
    let hosts = ["login.example.com", "wiki.example.com", "stats.example.com"];
    let builder = many_sites(&hosts).set("VESTIBULE_COOKIE_DOMAIN", "example.com");
    let stack = with_ada(builder).await;
    let ada = stack.visitor();
    let [_, wiki, stats] = hosts.map(|host| stack.url_on(host, ""));

    let turned_away = ada.navigate(&format!("{wiki}/page?a=1")).await.expect(303);
    assert!(
        turned_away
            .location()
            .starts_with(&stack.url("/auth/login?")),
        "{turned_away:?}"
    );
    let form = Form::open(&ada, turned_away.location()).await;
    // Browsers hold the redirect that follows a form to the page's form-action.
    assert!(
        form.0
            .header("content-security-policy")
            .is_some_and(|policy| policy.contains(&wiki))
    );
    let login = form.submit(&ada, ADA, PASSWORD).await.expect(303);
    assert_eq!(login.location(), format!("{wiki}/page?a=1"));
    assert!(
        login
            .set_cookie("__Secure-vestibule")
            .is_some_and(|cookie| cookie.contains("Domain=example.com"))
    );

    let kept_cookie = ada.copy();
    for app in [&wiki, &stats] {
        assert_eq!(known_as(&kept_cookie.at(app)).await.as_deref(), Some(ADA));
    }
    for path in ["/auth/login", "/auth/callback", "/auth/v1/token"] {
        assert_eq!(ada.at(&stats).get(path).await.echo().uri, path);
    }
    let logout = ada.clone().with_origin(&stats);
    logout.logout().await;
    assert_eq!(known_as(&kept_cookie.at(&wiki)).await, None);

    let unlisted = ada
        .login_to(ADA, PASSWORD, &stack.url_on("blog.example.com", "/"))
        .await;
    assert_eq!(unlisted.location(), format!("{wiki}/"));
}

#[tokio::test]
async fn a_host_without_the_pages_still_explains_a_refusal() {
    let site = "include vestibule/http.conf;
        upstream vestibule { server {vestibule}; }
        server { listen 127.0.0.1:{port}; server_name login.app.test; include vestibule/server.conf; }
        server {
            listen 127.0.0.1:{port};
            server_name wiki.app.test;
            include vestibule/protect.conf;
            location / { auth_request /_vestibule/verify/role=admin; }
        }";
    let builder = Stack::builder()
        .hosts(&["login.app.test"])
        .site(site)
        .set("VESTIBULE_COOKIE_DOMAIN", "app.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "wiki.app.test");
    let (stack, ada) = crate::login::signed_in(builder).await;

    let page = ada
        .navigate(&stack.url_on("wiki.app.test", "/"))
        .await
        .expect(403)
        .text();

    assert!(page.contains(ADA), "{page}");
    for link in page.split("href=\"").skip(1) {
        assert!(
            link.starts_with(&stack.url("/")) || link.starts_with("data:"),
            "{link:.60}"
        );
    }
}

#[tokio::test]
async fn the_manuals_office_network_needs_no_login_and_others_can_log_in() {
    let office = block("A network that needs no login", "nginx").replace("10.0.0.0/8", "127.0.0.2");
    let stack =
        with_ada(Stack::builder().server(&office.replace("location / ", "location /echo "))).await;
    let (colleague, ada) = (stack.visitor().from_address("127.0.0.2"), stack.visitor());

    let seen = colleague
        .get("/echo")
        .header("x-user-id", "1")
        .await
        .expect(200)
        .echo();
    assert_eq!(seen.header("x-user-id"), None);
    Form::open(&ada, "/echo")
        .await
        .submit(&ada, ADA, PASSWORD)
        .await
        .expect(303);
    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
}

#[tokio::test]
async fn the_manuals_line_tells_a_public_location_the_balancers_scheme() {
    let line = block("Behind a load balancer", "nginx");
    let stack = Stack::builder()
        .server(line)
        .server(&super::public_location())
        .start()
        .await;

    let seen = stack.visitor().get("/public/echo").await.echo();

    assert_eq!(seen.header("x-forwarded-proto"), Some("https"));
}
