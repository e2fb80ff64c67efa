//! The pages of mails and their links show what is true now, also after Back and Reload.

use kit::{Browser, Stack};

use super::{PASSWORD, World, assert_says, follow, open, send};
use crate::flows::looks::inspect;

const SUBMIT: &str = "button[type=submit]";
const ERROR: &str = "[role=alert]";

impl World {
    /// Sends the page's form while Vestibule is down, and then follows the outage page's link.
    async fn send_in_an_outage(&mut self, browser: &Browser, typed: &[(&str, &str)]) {
        for (field, value) in typed {
            browser.fill(field, value).await;
        }
        self.stack.instances[0].kill().await;
        browser.follow(SUBMIT).await;
        self.stack.instances[0].restart().await;
        browser.follow("a").await;
    }
}

async fn ask_for(browser: &Browser, world: &World, path: &str, email: &str) {
    browser.open(&world.stack.url(path)).await;
    browser.fill("#email", email).await;
    browser.follow(SUBMIT).await;
}

#[tokio::test]
async fn back_and_reload_send_no_mail_and_try_no_code() {
    let world = World::start(Stack::builder().set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    ask_for(&browser, &world, "/auth/magic?redirect_to=/echo", &ada).await;
    let code = world.next_mail(&ada).await.code.unwrap();
    browser.reload().await;
    assert!(browser.text("main").await.contains("on its way"));

    browser.fill("#code", "1234567").await;
    browser.follow(SUBMIT).await;
    browser.reload().await;
    browser.back().await;
    assert_eq!(browser.text("h1").await, "Check your email");
    assert_eq!(world.audited("event = 'login_failed'").await, 1);

    ask_for(&browser, &world, "/auth/magic?redirect_to=/echo", &ada).await;
    browser.fill("#code", &code).await;
    browser.follow("form:has(#code) button").await;
    assert!(browser.url().await.ends_with("/echo"));

    browser.back().await;
    browser.reload().await;
    assert!(!browser.has(ERROR).await);
    assert!(browser.text(".notice").await.contains("You are signed in"));
    assert_eq!(world.audited("event = 'mail_requested'").await, 1);
}

#[tokio::test]
async fn a_recovery_warns_of_nothing_and_its_second_tab_goes_on_to_the_password() {
    let world = World::start(Stack::builder().set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let (ada, browser) = (world.add_user().await, Browser::start().await);
    ask_for(&browser, &world, "/auth/recover", &ada).await;
    assert!(!browser.has(".notice").await);
    ask_for(&browser, &world, "/auth/recover", &ada).await;
    inspect(&browser, "mail-too-soon").await;
    let link = world.shipped_link(&world.next_mail(&ada).await);
    browser.open(&link).await;
    assert!(!browser.has(".notice").await);

    let other_tab = async {
        browser.open(&link).await;
        browser.follow(SUBMIT).await;
    };
    browser.in_another_tab(other_tab).await;
    browser.reload().await;
    assert!(!browser.text(".notice").await.contains("ends that session"));
    // Within seconds the same form would get the first one's answer.
    let database = &world.stack.database;
    database.execute("delete from vestibule.submissions").await;
    browser.follow(SUBMIT).await;
    browser.reload().await;

    assert!(browser.text("main").await.contains("You are signed in as"));
    assert_eq!(world.audited("event = 'login_failed'").await, 1);
    inspect(&browser, "dead-link").await;
    browser.follow("a.button").await;
    assert_eq!(browser.text("h1").await, "Choose a password");
}

#[tokio::test]
async fn a_used_sign_up_link_leads_to_the_app_or_to_sign_in_and_a_new_link_to_a_mail() {
    let builder = Stack::builder().set("VESTIBULE_SIGNUP", true);
    let world = World::start(builder.set("VESTIBULE_MAIL_INTERVAL", "0s")).await;
    let (ada, laptop) = (world.new_address(), world.stack.visitor());
    let typed = [
        ("email", &*ada),
        ("password", PASSWORD),
        ("redirect_to", "/echo"),
    ];
    laptop.submit("/auth/signup", &typed).await.expect(200);
    let mail = world.next_mail(&ada).await;
    world.confirm(&laptop, &mail).await.expect(303);

    let phone = world.stack.visitor();
    for (visitor, button) in [
        (&laptop, "/echo"),
        (&phone, &*world.stack.url("/auth/login?")),
    ] {
        let unedited = visitor.navigate(&world.unedited_link(&mail)).await;
        let database = &world.stack.database;
        database.execute("delete from vestibule.submissions").await;
        for page in [
            follow(visitor, unedited).await,
            world.confirm(visitor, &mail).await,
        ] {
            assert_says(&page, &format!("class=\"button\" href=\"{button}"));
            assert_says(
                &page,
                "/auth/magic?redirect_to=%2Fecho\">Ask for a new link",
            );
            assert!(!page.expect(400).text().contains("five minutes"));
        }
    }
    world.mail_from(&phone, "/auth/magic", &ada).await;
}

#[tokio::test]
async fn the_outage_page_leads_back_to_the_request_for_a_mail_and_to_its_code() {
    let mut world = World::start(Stack::builder()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    let start = world.stack.url("/auth/magic?redirect_to=/echo");
    browser.open(&start).await;
    world.send_in_an_outage(&browser, &[("#email", &ada)]).await;
    browser.fill("#email", &ada).await;
    browser.follow(SUBMIT).await;
    let code = world.next_mail(&ada).await.code.unwrap();

    world.send_in_an_outage(&browser, &[("#code", &code)]).await;

    assert_eq!(browser.text("h1").await, "Check your email");
    browser.fill("#code", &code).await;
    browser.follow(SUBMIT).await;
    assert!(browser.url().await.ends_with("/echo"));
}

#[tokio::test]
async fn the_outage_page_leads_back_to_a_link_that_is_still_good() {
    let mut world = World::start(Stack::builder()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    ask_for(&browser, &world, "/auth/magic?redirect_to=/echo", &ada).await;
    let link = world.shipped_link(&world.next_mail(&ada).await);
    browser.open(&link).await;

    world.send_in_an_outage(&browser, &[]).await;

    assert_eq!(browser.text("h1").await, "Finish signing in");
    browser.follow(SUBMIT).await;
    assert!(browser.url().await.ends_with("/echo"));
}

#[tokio::test]
async fn only_a_form_that_is_not_ours_is_told_the_name_of_a_missing_field() {
    let world = World::start(Stack::builder()).await;
    let visitor = world.stack.visitor();
    let page = open(&visitor, "/auth/recover").await;

    let ours = send(&page, &visitor, "/auth/recover", &[]).await;
    let an_apps = visitor.submit("/auth/recover", &[]).await;

    assert_says(&ours.expect(400), "This form is incomplete");
    assert_says(&an_apps.expect(400), "The field");
}

#[tokio::test]
async fn the_outage_page_leads_back_to_the_link_for_a_new_email_address() {
    let mut world = World::start(Stack::builder()).await;
    let (ada, new) = (world.add_user().await, world.new_address());
    let visitor = world.signed_in(&ada).await;
    let asked = visitor.submit("/auth/email", &[("email", &new)]);
    asked.await.expect(303);
    let link = world.shipped_link(&world.next_mail(&ada).await);
    let browser = Browser::without_javascript().await;
    browser.open(&link).await;

    world.send_in_an_outage(&browser, &[]).await;

    assert!(browser.has("[name=token_hash]").await);
    browser.follow(SUBMIT).await;
    let said = browser.text("main").await;
    assert!(said.contains("One address is confirmed"), "{said}");
}
