//! Every page under axe-core, and the operator's name, logo and stylesheet.

use std::fs;

use kit::{Browser, Cli, Stack, TempDir, eventually, repository};
use serde_json::json;

use super::{Authenticator, NEW_PASSWORD, PASSWORD, World, assert_says, open, reauthentication};

const SUBMIT: &str = "button[type=submit]";
const LOGO: &str = r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 36 36" width="36" height="36">
  <rect width="36" height="36" rx="9" fill="#2c52c9"/><path d="M11 28V17a7 7 0 0 1 14 0v11z" fill="#fff"/></svg>"##;

const VIOLATIONS: &str = "return axe.run().then(result => result.violations.map(
    violation => [violation.id, ...violation.nodes.map(node => node.html)]))";
const SCROLLS_SIDEWAYS: &str =
    "const page = document.documentElement; return page.scrollWidth > page.clientWidth";

/// Checks the page in both colour schemes and at two widths.
pub async fn inspect(browser: &Browser, name: &str) {
    let axe = fs::read_to_string(repository().join("target/axe/node_modules/axe-core/axe.min.js"));
    browser
        .script(&axe.expect("axe-core is missing: run `scripts/install browser`"))
        .await;
    for (scheme, dark) in [("dark", true), ("light", false)] {
        browser.dark_mode(dark).await;
        for (device, width) in [("phone", 360), ("desktop", 1024)] {
            browser.viewport(width, 900).await;
            browser
                .screenshot(&format!("{name}-{device}-{scheme}"))
                .await;
            assert_eq!(
                browser.script(SCROLLS_SIDEWAYS).await,
                false,
                "{name} on a {device}"
            );
        }
        assert_eq!(
            browser.script(VIOLATIONS).await,
            json!([]),
            "{name}, {scheme}"
        );
    }
}

async fn branded_world(files: &TempDir) -> World {
    let builder = Stack::builder()
        .set("VESTIBULE_NAME", "Acme")
        .set("VESTIBULE_LOGO", files.write("logo.svg", LOGO).display())
        .set("VESTIBULE_SIGNUP", true)
        .set("VESTIBULE_PERSONAL_TOKENS", "90d")
        .server("location /admin/ { auth_request /_vestibule/verify/role=admin; proxy_pass http://app; }");
    World::on_standin(builder).await
}

#[tokio::test]
async fn axe_finds_no_violation_on_the_pages_of_strangers() {
    let world = branded_world(&TempDir::new("brand")).await;
    let providers = ["github", "google"].map(String::from).into();
    world
        .stack
        .standin
        .configure(|options| options.providers = providers);
    let (ada, browser) = (world.add_user().await, Browser::start().await);
    let visit = async |path| browser.open(&world.stack.url(path)).await;

    eventually("the page knows the providers", async || {
        visit("/auth/login").await;
        browser.has("a[href*=github]").await
    })
    .await;
    inspect(&browser, "login").await;
    browser.login(&ada, "wrong").await;
    inspect(&browser, "login-refused").await;
    browser.follow("a[href*=github]").await;
    browser.follow("#deny").await;
    inspect(&browser, "problem").await;
    visit("/auth/oauth/github").await;
    inspect(&browser, "provider").await;
    for name in ["signup", "recover", "magic"] {
        browser
            .open(&world.stack.url(&format!("/auth/{name}")))
            .await;
        inspect(&browser, name).await;
    }
    browser.fill("#email", &ada).await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "mail-sent").await;
    let link = format!("/auth/confirm?type=invite&token_hash={}", "0".repeat(56));
    browser.open(&world.stack.url(&link)).await;
    inspect(&browser, "confirm").await;
    for _ in 0..10 {
        let dead = [("type", "email"), ("token_hash", &"0".repeat(56))];
        world.stack.visitor().submit("/auth/confirm", &dead).await;
    }
    browser.follow(SUBMIT).await;
    inspect(&browser, "confirm-email").await;
    let standin = &world.stack.standin;
    standin.fail_once(standin::Endpoint::Verify, standin::Fault::Html(502));
    browser.fill("#email", &ada).await;
    browser.fill("#email_again", &ada).await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "confirm-outage").await;
}

#[tokio::test]
async fn axe_finds_no_violation_on_the_pages_of_users() {
    let world = branded_world(&TempDir::new("brand")).await;
    world
        .stack
        .standin
        .configure(|options| options.autoconfirm = true);
    let (ada, browser) = (world.new_address(), Browser::start().await);
    let visit = async |path| browser.open(&world.stack.url(path)).await;

    visit("/auth/signup?redirect_to=/auth/account").await;
    browser.login(&ada, PASSWORD).await;
    inspect(&browser, "signed-up").await;
    world.signed_in(&ada).await;
    browser.follow("a.button").await;
    browser.login(&ada, PASSWORD).await;
    inspect(&browser, "account").await;
    for (name, path) in [
        ("password", "/auth/password"),
        ("forbidden", "/admin/"),
        ("mfa-off", "/auth/mfa?redirect_to=/auth/mfa"),
    ] {
        visit(path).await;
        inspect(&browser, name).await;
    }
    browser.follow(SUBMIT).await;
    inspect(&browser, "mfa-enrol").await;
    let mut app = Authenticator::new(&browser.text(".key").await);
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "mfa-on").await;
    visit("/auth/login?prove=again").await;
    inspect(&browser, "login-again").await;
    reauthentication::age(&world, &ada);
    visit("/auth/password").await;
    browser.fill("#current_password", PASSWORD).await;
    browser.fill("#password", NEW_PASSWORD).await;
    browser.follow(SUBMIT).await;
    assert!(browser.has("#code").await);
    inspect(&browser, "password-code").await;
    visit("/auth/logout").await;
    inspect(&browser, "logout").await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "signed-out").await;
    browser.login(&ada, PASSWORD).await;
    inspect(&browser, "mfa-code").await;
}

#[tokio::test]
async fn a_token_is_made_with_double_clicks_and_axe_finds_no_violation_on_its_pages() {
    let world = branded_world(&TempDir::new("brand")).await;
    let (ada, browser) = (world.add_user().await, Browser::start().await);
    browser.open(&world.stack.url("/auth/account")).await;
    browser.login(&ada, PASSWORD).await;
    let latency = std::time::Duration::from_millis(300);
    world.stack.standin.configure(|it| it.latency = latency);

    browser.follow("a[href$=tokens]").await;
    browser.fill("#name", "Ada’s <b>laptop</b>").await;
    browser.click("[name=read_only]").await;
    browser.double_click(SUBMIT).await;
    inspect(&browser, "token-login").await;
    browser.fill("#password", PASSWORD).await;
    browser.double_click(SUBMIT).await;
    let token = browser.text("#token").await;
    browser.reload().await;
    assert_eq!(browser.text("#token").await, token);
    inspect(&browser, "token-made").await;

    browser.follow("a.button").await;
    assert_eq!(browser.text("#tokens bdi").await, "Ada’s <b>laptop</b>");
    inspect(&browser, "tokens").await;
    browser.follow("button[name=token]").await;
    inspect(&browser, "token-revoke").await;
    browser.follow(SUBMIT).await;
    assert!(!browser.has("#tokens").await);
    assert_eq!(world.audited("event like 'personal_token_%'").await, 2);
}

#[tokio::test]
async fn a_stranger_sees_the_operators_name_logo_and_styles_under_the_strict_policy() {
    let files = TempDir::new("brand");
    let stack = Stack::builder()
        .set("VESTIBULE_NAME", "R&D <Lab>")
        .set("VESTIBULE_LOGO", files.write("logo.svg", LOGO).display())
        .set(
            "VESTIBULE_STYLESHEET",
            files
                .write("theme.css", ":root { --accent: rgb(0, 90, 60) }")
                .display(),
        )
        .start()
        .await;
    let browser = Browser::without_javascript().await;

    browser.open(&stack.url("/")).await;

    assert_eq!(browser.get("title").await, "Sign in · R&D <Lab>");
    assert_eq!(browser.text("header").await, "R&D <Lab>");
    let seen = "return [document.images[0].naturalWidth, getComputedStyle(document.querySelector('button')).backgroundColor]";
    assert_eq!(browser.script(seen).await, json!([36, "rgb(0, 90, 60)"]));
}

#[tokio::test]
async fn a_logo_or_stylesheet_that_cannot_be_served_stops_start_up() {
    let serve = Cli::new(["serve"])
        .set("VESTIBULE_LOGO", "https://cdn.example.com/logo.png")
        .set("VESTIBULE_STYLESHEET", "missing.css");

    let problems = serve.run().await.expect_failure();

    assert!(
        problems.contains("VESTIBULE_LOGO: expected the path of a file"),
        "{problems}"
    );
    assert!(
        problems.contains("VESTIBULE_STYLESHEET: cannot read"),
        "{problems}"
    );
}

#[tokio::test]
async fn the_language_follows_the_browser_and_mail_sign_in_can_be_turned_off() {
    let stack = Stack::builder()
        .set("VESTIBULE_MAIL_SIGN_IN", false)
        .start()
        .await;
    for (wishes, tag, words) in [
        (
            "ja, de-CH;q=0.8, en;q=0.5",
            "de",
            "30 Tage angemeldet bleiben",
        ),
        ("ja", "en", "Stay signed in for 30 days"),
    ] {
        let page = stack
            .visitor()
            .navigate("/auth/login")
            .header("accept-language", wishes)
            .await;
        assert_says(&page, &format!("<html lang=\"{tag}\""));
        assert_says(&page, words);
    }
    assert!(
        !open(&stack.visitor(), "/auth/login")
            .await
            .text()
            .contains("/auth/magic")
    );
    stack
        .visitor()
        .submit("/auth/magic", &[("email", "ada@example.com")])
        .await
        .expect(404);
}
