//! An admin's day in the console, in Chromium, with axe-core on every page.

use kit::{Browser, Method, Stack};
use serde_json::json;

use super::{Authenticator, PASSWORD, World, looks::inspect};

const SUBMIT: &str = "button[type=submit]";
const FIREFOX: &str = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";

async fn add_admin(world: &World) -> String {
    let email = world.add_user().await;
    let path = format!("/admin/users/{}", world.id_of(&email).await.unwrap());
    let role = json!({ "app_metadata": { "role": "admin" } });
    world
        .as_admin(Method::PUT, &path)
        .json(&role)
        .await
        .expect(200);
    email
}

async fn confirm(browser: &Browser, notice: &str) {
    browser.follow(SUBMIT).await;
    assert_eq!(browser.text("[role=status]").await, notice);
}

#[tokio::test]
async fn on_a_host_of_its_own_an_admin_lets_a_user_in_again_and_ends_what_they_hold() {
    let builder = Stack::builder()
        .console()
        .hosts(&["login.test"])
        .app_hosts(&["admin.test"])
        .set("VESTIBULE_CONSOLE_URL", "http://admin.test:{port}")
        .set("VESTIBULE_NAME", "Hillside School")
        .set("VESTIBULE_LIMIT_FAILURES", "5/1h")
        .set("VESTIBULE_PERSONAL_TOKENS", "90d")
        .server("location /api/ { auth_request /_vestibule/verify/token; include vestibule/app.conf; proxy_pass http://app; }");
    let world = World::start(builder).await;
    let (stack, admin, ada) = (
        &world.stack,
        add_admin(&world).await,
        world.add_user().await,
    );
    let [mut app] = world.add_authenticators(&admin).await;
    let (laptop, phone) = (stack.visitor(), world.signed_in(&ada).await);
    laptop
        .try_login(&ada, PASSWORD)
        .header("user-agent", FIREFOX)
        .await
        .expect(303);
    let personal = phone
        .personal_token(
            &ada,
            PASSWORD,
            &[("name", "Marks <script>"), ("read_only", "on")],
        )
        .await;
    let create = ["token", "create", "--name", "backup", "--role", "user"];
    let api_token = stack.cli(create).run().await.expect_success();
    let status_with = async |token: &str| {
        let request = stack.visitor().get("/api/");
        let bearer = format!("Bearer {}", token.trim());
        request.header("authorization", bearer).await.status
    };
    for _ in 0..6 {
        let guess = stack.visitor().try_login(&ada, "wrong");
        guess.header("user-agent", "Guesser/1.0 ".repeat(40)).await;
    }
    stack.visitor().try_login(&ada, PASSWORD).await.expect(429);
    stack.database.execute(
        "insert into vestibule.audit (at, event)
         select now() - day * interval '24 hours', event
         from generate_series(1, 13) day, (values ('login', 40), ('login_failed', 9), ('lockout', 2)) most (event, count),
             generate_series(1, count * (1 + day * 3 % 7) / 7)",
    ).await;

    let browser = Browser::start().await;
    browser.open(&stack.url_on("admin.test", "/console")).await;
    browser.login(&admin, PASSWORD).await;
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    assert_eq!(browser.url().await, stack.url_on("admin.test", "/console/"));
    assert!(browser.text("#active").await.contains(&ada));
    inspect(&browser, "console-overview").await;
    browser.click("summary").await;
    let days = "return [...document.querySelectorAll('#days td')].slice(0, 6).map(cell => +cell.innerText)";
    assert_eq!(browser.script(days).await, json!([4, 5, 1, 22, 5, 1]));

    browser.fill("#who", &ada.to_uppercase()).await;
    browser.follow(SUBMIT).await;
    assert!(browser.text("#lockouts").await.contains("wrong passwords"));
    let events = browser.text("#events").await;
    assert!(
        events.contains("Login failed\nwrong credentials"),
        "{events}"
    );
    inspect(&browser, "console-user").await;
    browser.follow("#lockouts a").await;
    confirm(&browser, "The lock-out has been lifted.").await;
    assert!(!browser.has("#lockouts").await);

    browser.follow("nav a[href$=sessions]").await;
    inspect(&browser, "console-sessions").await;
    browser.fill("#q", &ada[..9]).await;
    browser.follow(SUBMIT).await;
    browser.follow("#sessions .action a").await;
    assert!(browser.text("dl").await.contains("Firefox · Linux"));
    inspect(&browser, "console-confirmation").await;
    confirm(&browser, "The session has been revoked.").await;
    assert_eq!(browser.value("#q").await, ada[..9]);
    kit::eventually("the laptop is out", async || {
        laptop.get("/echo").await.status == 401
    })
    .await;
    phone.get("/echo").await.expect(200);

    browser.follow("nav a[href$=tokens]").await;
    assert_eq!(browser.text("#tokens bdi").await, "Marks <script>");
    inspect(&browser, "console-tokens").await;
    for (table, token) in [("#tokens", &personal), ("#api-tokens", &api_token)] {
        assert_eq!(status_with(token).await, 200);
        browser.follow(&format!("{table} .action a")).await;
        confirm(&browser, "The token has been revoked.").await;
        kit::eventually("the token is dead", async || {
            status_with(token).await == 401
        })
        .await;
    }

    browser.follow("nav a[href$=audit]").await;
    assert!(browser.text("#events tbody tr").await.contains(&admin));
    browser.fill("#address", "here").await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "console-audit-mistake").await;
    browser.fill("#address", "").await;
    browser.fill("#user", &ada).await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "console-audit").await;
    let squeezed = "return document.querySelector('#events td:last-child').offsetWidth > 400";
    assert_eq!(browser.script(squeezed).await, false);
    browser.follow("#events a").await;
    let tablet = world.signed_in(&ada).await;
    browser.follow("a[href*=sign-out]").await;
    confirm(&browser, "They have been signed out everywhere.").await;
    for device in [phone, tablet] {
        kit::eventually("the device is out", async || {
            device.get("/echo").await.status == 401
        })
        .await;
    }

    browser
        .open(&stack.url_on("admin.test", "/console/nothing"))
        .await;
    inspect(&browser, "console-problem").await;

    // The policy lets a form that outlives its session lead to the login host.
    browser.follow("a.button").await;
    stack
        .cli(["sessions", "revoke", "--all"])
        .run()
        .await
        .expect_success();
    kit::eventually("the admin is asked to sign in", async || {
        if !browser.has("#who").await {
            browser.follow("nav a").await;
        } else {
            browser.fill("#who", &ada).await;
            browser.follow(SUBMIT).await;
        }
        browser.has("#password").await
    })
    .await;
}

#[tokio::test]
async fn within_the_cookies_domain_a_new_admin_sets_up_a_second_factor_and_needs_no_javascript() {
    let builder = Stack::builder()
        .console()
        .hosts(&["login.school.test", "admin.school.test"])
        .set("VESTIBULE_COOKIE_DOMAIN", "school.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "admin.school.test")
        .set("VESTIBULE_CONSOLE_URL", "http://admin.school.test:{port}");
    let world = World::start(builder).await;
    let (admin, browser) = (add_admin(&world).await, Browser::without_javascript().await);
    let sessions = world.stack.url_on("admin.school.test", "/console/sessions");

    browser.open(&sessions).await;
    browser.login(&admin, PASSWORD).await;
    browser.follow(SUBMIT).await;
    let mut app = Authenticator::new(&browser.text(".key").await);
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    browser.follow("a.button").await;
    assert_eq!(browser.url().await, sessions);

    browser.follow("#sessions a").await;
    browser.follow("a[href*=sign-out]").await;
    assert!(browser.text("main p").await.contains("this session too"));
    browser.follow(SUBMIT).await;
    assert_eq!(
        world
            .audited(&format!(
                "event = 'revocation' and actor like '{admin} via %'"
            ))
            .await,
        1
    );
}
