//! Passkeys and their script appear only where they are asked for.

use kit::{Browser, Reply, Stack, Visitor};

use super::{ADD_OPTIONS, LOGIN_OPTIONS, ask, site};
use crate::flows::{PASSWORD, World, open};

const SUBMIT: &str = "button[type=submit]";
const PAGES: &str = "login magic recover signup oauth/keycloak confirm mfa password account passkeys logout forbidden";

/// The pages that have a script. Just those have a policy that allows one, and only that file.
async fn pages_with_script(world: &World, visitor: &Visitor) -> Vec<&'static str> {
    let allowed = format!("; script-src {};", world.stack.url("/auth/script.js"));
    let mut found = Vec::new();
    for name in PAGES.split(' ') {
        let page: Reply = visitor.navigate(&format!("/auth/{name}")).await;
        let policy = page.header("content-security-policy").unwrap();
        assert!(policy.starts_with("default-src 'none';"), "{name}");
        if page.text().contains("<script") {
            assert!(policy.contains(&allowed), "{policy}");
            found.push(name);
        } else {
            assert!(!policy.contains("script") && !policy.contains("connect"));
        }
    }
    found
}

#[tokio::test]
async fn with_the_setting_off_no_page_has_a_script_and_no_route_takes_a_passkey() {
    let world = World::start(Stack::builder().set("VESTIBULE_SIGNUP", true)).await;
    let ada = world.signed_in(&world.add_user().await).await;

    assert_eq!(pages_with_script(&world, &ada).await, [""; 0]);
    for name in ["/auth/login", "/auth/account"] {
        let page = open(&ada, name).await.text();
        assert!(!page.contains("passkey") && !page.contains("webauthn"));
    }
    ada.navigate("/auth/passkeys").await.expect(404);
    let posts = ["/auth/login", "/auth/passkeys", "/auth/passkeys/remove"];
    for path in posts.into_iter().chain([LOGIN_OPTIONS, ADD_OPTIONS]) {
        ask(&ada, path, &[("credential", "{}")]).await.expect(404);
    }
}

#[tokio::test]
async fn without_javascript_no_passkey_is_offered_and_every_other_login_method_works() {
    let world = World::start(site().set("VESTIBULE_SIGNUP", true)).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    let scripted = pages_with_script(&world, &world.signed_in(&ada).await).await;
    assert_eq!(scripted, ["login", "passkeys"]);
    let is_in_and_leaves = async || {
        assert_eq!(browser.url().await, world.stack.url("/"));
        browser.open(&world.stack.url("/auth/passkeys")).await;
        let page = browser.text("main").await;
        assert!(page.contains("needs JavaScript") && !page.contains("Add a"));
        browser.open(&world.stack.url("/auth/logout")).await;
        browser.follow(SUBMIT).await;
        browser.open(&world.stack.url("/auth/login")).await;
    };

    browser.open(&world.stack.url("/")).await;
    assert!(!browser.text("main").await.contains("passkey"));
    browser.login(&ada, PASSWORD).await;
    is_in_and_leaves().await;

    browser.follow("a[href*=magic]").await;
    browser.fill("#email", &ada).await;
    browser.follow(SUBMIT).await;
    let code = world.next_mail(&ada).await.code.unwrap();
    browser.fill("#code", &code).await;
    browser.follow(SUBMIT).await;
    is_in_and_leaves().await;

    browser.follow("a[href*=keycloak]").await;
    browser.fill("[name=email]", &world.new_address()).await;
    browser.follow("#allow").await;
    is_in_and_leaves().await;
}

#[tokio::test]
async fn a_project_without_passkeys_gets_no_button_and_doctor_names_each_mismatch() {
    let stack = site().start().await;
    let page = open(&stack.visitor(), "/auth/login").await.text();
    assert!(!page.contains("passkey") && !page.contains("<script"));
    ask(&stack.visitor(), LOGIN_OPTIONS, &[]).await.expect(404);

    for (setting, project, party, finding) in [
        (true, false, "", "FAIL  passkeys: VESTIBULE_PASSKEYS is on"),
        (false, true, "", "warn  passkeys: the project has them on"),
        (
            true,
            true,
            "other.test",
            "FAIL  passkeys: the project makes",
        ),
        (true, true, "localhost", "ok    passkeys: on, for"),
    ] {
        stack.standin.configure(|options| {
            (options.passkeys, options.webauthn_rp_id) = (project, party.into());
        });
        let doctor = stack.cli(["doctor"]).set("VESTIBULE_PASSKEYS", setting);
        let doctor = doctor.set("VESTIBULE_PUBLIC_URL", stack.url_on("localhost", ""));
        let report = doctor.run().await.stdout;
        assert!(report.contains(finding), "{report}");
    }
}
