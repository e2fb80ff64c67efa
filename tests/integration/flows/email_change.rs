//! Changing the email address.

use kit::{Browser, Method, Reply, Stack, Visitor, eventually};
use serde_json::json;
use standin::{Endpoint, Fault, Mail};

use super::{
    Form, PASSWORD, Variant, World, assert_says, follow, known_as, looks::inspect, open, send,
};

const SUBMIT: &str = "button[type=submit]";
const CONFIRM: &str = "/auth/email/confirm";
const CHANGED: &str = "email address is changed";
const ONE_CONFIRMED: &str = "One address is confirmed";

async fn ask(visitor: &Visitor, new: &str) -> Reply {
    visitor.submit("/auth/email", &[("email", new)]).await
}

/// The mails to the present and to the new address.
async fn mails(world: &World, present: &str, new: &str) -> [Mail; 2] {
    [
        world.next_mail(present).await,
        world.mailbox.next(new).await,
    ]
}

async fn by_link(world: &World, visitor: &Visitor, mail: &Mail) -> Reply {
    let page = open(visitor, &world.shipped_link(mail)).await;
    send(&page, visitor, CONFIRM, &[]).await
}

async fn by_code(page: &Reply, visitor: &Visitor, email: &str, code: &str) -> Reply {
    send(page, visitor, CONFIRM, &[("email", email), ("code", code)]).await
}

#[tokio::test]
async fn a_link_and_a_code_change_it_in_chromium() {
    let world = World::start(Stack::builder()).await;
    let (ada, new) = (world.add_user().await, world.new_address());
    let (browser, elsewhere) = (Browser::start().await, world.signed_in(&ada).await);
    assert_eq!(known_as(&elsewhere).await, Some(ada.clone()));
    browser.open(&world.stack.url("/auth/account")).await;
    browser.login(&ada, PASSWORD).await;
    browser.follow("a[href$='/auth/email']").await;
    inspect(&browser, "email").await;
    browser.fill("#email", &new).await;
    browser.double_click(SUBMIT).await;
    inspect(&browser, "email-sent").await;
    let [to_present, to_new] = mails(&world, &ada, &new).await;

    browser.open(&world.shipped_link(&to_new)).await;
    assert!(browser.text("dl").await.contains(&ada));
    inspect(&browser, "email-link").await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "email-half").await;
    browser.click(&format!("option[value='{ada}']")).await;
    browser.fill("#code", &to_present.code.unwrap()).await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "email-changed").await;
    browser.follow("a.button").await;

    assert!(browser.text("#identity").await.contains(&new));
    assert_eq!(known_as(&elsewhere).await, Some(new.clone()));
    for row in [
        format!("event = 'email_change_requested' and email = '{ada}' and detail = 'to {new}'"),
        format!("event = 'email_changed' and email = '{new}' and detail = 'from {ada}'"),
    ] {
        assert_eq!(world.audited(&row).await, 1, "{row}");
    }
    // The new address is verified, so its next mail asks for no password.
    let visitor = world.stack.visitor();
    let mail = world.mail_from(&visitor, "/auth/magic", &new).await;
    assert_eq!(world.confirm(&visitor, &mail).await.location(), "/");
    world.signed_in(&new).await;
}

#[tokio::test]
async fn one_mailbox_neither_changes_it_nor_signs_in() {
    let domain = "location /staff/ { auth_request /_vestibule/verify/domain=example.org; proxy_pass http://app; }";
    let world = World::start(Stack::builder().server(domain)).await;
    let (ada, new) = (
        world.add_user().await,
        world.new_address().replace(".com", ".org"),
    );
    let [mut app] = world.add_authenticators(&ada).await;
    let (visitor, code_page) = world.half_signed_in(&ada).await;
    send(
        &code_page,
        &visitor,
        "/auth/mfa",
        &[("code", &app.code().await)],
    )
    .await
    .expect(303);
    let page = follow(&visitor, ask(&visitor, &new).await).await;
    let [to_present, to_new] = mails(&world, &ada, &new).await;
    let (stranger, code) = (world.stack.visitor(), to_new.code.as_deref().unwrap());

    assert_says(&by_code(&page, &visitor, &new, code).await, ONE_CONFIRMED);
    by_code(&page, &visitor, &new, code).await.expect(401);
    by_link(&world, &stranger, &to_new).await.expect(400);
    for kind in ["email", "email_change"] {
        let as_login = [("type", kind), ("token_hash", &to_present.token_hash)];
        stranger
            .submit("/auth/confirm", &as_login)
            .await
            .expect(400);
    }
    visitor.get("/staff/").await.expect(403);

    assert_says(&by_link(&world, &stranger, &to_present).await, CHANGED);
    assert_eq!(known_as(&stranger).await, None);
    assert_eq!(
        world
            .audited("event in ('login', 'second_factor_asked')")
            .await,
        2
    );
    assert_eq!(world.audited("event = 'email_change_failed'").await, 2);
    visitor.get("/staff/").await.expect(200);
    visitor.get("/vault/").await.expect(200);
}

#[tokio::test]
async fn unedited_links_change_it_and_leave_no_token_in_the_browser() {
    let world = World::start(Stack::builder()).await;
    let (ada, new) = (world.add_user().await, world.new_address());
    let (visitor, browser) = (world.signed_in(&ada).await, Browser::start().await);
    ask(&visitor, &new).await.expect(303);

    for mail in mails(&world, &ada, &new).await {
        assert_eq!(known_as(&visitor).await, Some(ada.clone()));
        browser.open(&world.unedited_link(&mail)).await;
        assert!(browser.url().await.ends_with("&after=link#"));
    }

    inspect(&browser, "email-unedited").await;
    browser.follow("a.button").await;
    assert!(browser.has("#password").await);
    // Nothing shows that the user who asked has read the mail to the new address.
    assert_eq!(known_as(&visitor).await, None);
    assert_says(
        &visitor.try_login(&new, PASSWORD).await,
        "first show by email",
    );
}

#[tokio::test]
async fn one_mail_is_enough_where_the_project_says_so() {
    let domain = "location /staff/ { auth_request /_vestibule/verify/domain=example.com; proxy_pass http://app; }";
    let world = World::start_as(Variant::OneConfirmation, Stack::builder().server(domain)).await;
    let (ada, new) = (world.add_user().await, world.new_address());
    let (visitor, other) = (world.signed_in(&ada).await, world.signed_in(&ada).await);
    ask(&visitor, &new).await.expect(303);
    let mail = world.mailbox.next(&new).await;
    world.wait_for_token(&ada, &mail).await;

    assert_says(&by_link(&world, &other, &mail).await, CHANGED);
    assert_eq!(
        (known_as(&visitor).await, known_as(&other).await),
        (Some(new.clone()), Some(new))
    );
    visitor.get("/staff/").await.expect(200);
}

#[tokio::test]
async fn it_is_not_offered_where_the_present_mailbox_could_take_any_address() {
    let world = World::start_as(Variant::Autoconfirm, Stack::builder()).await;
    let visitor = world.signed_in(&world.add_user().await).await;

    ask(&visitor, &world.new_address()).await.expect(404);
    visitor.navigate("/auth/email").await.expect(404);
    let account = open(&visitor, "/auth/account").await;
    assert!(!account.text().contains("/auth/email"));
}

#[tokio::test]
async fn further_accounts_give_no_further_guesses_and_a_code_outlasts_used_up_links() {
    let world = World::start(Stack::builder().set("VESTIBULE_LIMIT_CODES", "2/1h")).await;
    let (ada, new) = (world.add_user().await, world.new_address());
    let adas = world.signed_in(&ada).await;
    ask(&adas, &new).await.expect(303);
    let [_, to_new] = mails(&world, &ada, &new).await;

    let made_up = "0".repeat(56);
    for (for_code, for_link) in [(401, 400), (401, 400), (429, 429)] {
        let visitor = world.signed_in(&world.add_user().await).await;
        let page = follow(&visitor, ask(&visitor, &ada).await).await;
        let code = by_code(&page, &visitor, &ada, "000000").await;
        code.expect(for_code);
        for status in [for_link, 429] {
            let link = send(&page, &visitor, CONFIRM, &[("token_hash", &made_up)]).await;
            link.expect(status);
        }
    }

    let refused = by_link(&world, &adas, &to_new).await.expect(429);
    assert_says(&refused, "name=\"code\"");
    let link_context = Form(refused).value("postmark");
    let code = to_new.code.as_deref().unwrap();
    let fields = [
        ("postmark", &*link_context),
        ("email", &new),
        ("code", code),
    ];
    assert_says(&adas.submit(CONFIRM, &fields).await, ONE_CONFIRMED);
}

#[tokio::test]
async fn the_list_of_domains_applies_at_the_request_and_at_the_end() {
    let builder = Stack::builder().set("VESTIBULE_EMAIL_DOMAINS", "example.com,example.org");
    let mut world = World::start(builder).await;
    let (ada, new) = (
        world.add_user().await,
        world.new_address().replace(".com", ".org"),
    );
    let (visitor, other) = (world.signed_in(&ada).await, world.stack.visitor());
    assert_says(
        &ask(&visitor, "ada@example.net").await.expect(403),
        "ada@example.net",
    );
    ask(&visitor, &new).await.expect(303);
    let both = mails(&world, &ada, &new).await;
    let vestibule = &mut world.stack.instances[0];
    vestibule
        .restart_with(|settings| settings.set("VESTIBULE_EMAIL_DOMAINS", "example.com"))
        .await;

    by_link(&world, &other, &both[0]).await.expect(403);
    assert_eq!(known_as(&visitor).await, Some(ada));

    // Without its link context, as from another app, a link shows its address only once it is spent.
    for (mail, status) in both.iter().zip([200, 403]) {
        other
            .submit(CONFIRM, &[("token_hash", &mail.token_hash)])
            .await
            .expect(status);
    }
    assert_eq!(known_as(&visitor).await, None);
}

#[tokio::test]
async fn requests_are_limited_and_reveal_no_account() {
    let builder = Stack::builder()
        .set("VESTIBULE_LIMIT_MAILS", "1/1h")
        .set("VESTIBULE_LIMIT_CODES", "2/1h");
    let world = World::start(builder.set("VESTIBULE_FAILURE_DELAY", "300ms")).await;
    let (taken, free) = (world.add_user().await, world.new_address());
    let mut pages = Vec::new();
    for new in [&taken, &free] {
        let ada = world.add_user().await;
        let visitor = world.signed_in(&ada).await;
        assert_says(&ask(&visitor, &ada).await.expect(400), "already");
        ask(&visitor, "a@b@example.com").await.expect(400);
        let page = follow(&visitor, ask(&visitor, new).await.expect(303)).await;
        let too_soon = ask(&visitor, &world.new_address()).await.expect(429);
        // The limit on mails lasts longer than the interval.
        assert!(
            too_soon
                .header("retry-after")
                .unwrap()
                .parse::<u32>()
                .unwrap()
                > 60
        );
        // A code for an address outside the change is not even tried.
        for (email, status) in [
            ("eve@example.com", 401),
            (new, 401),
            (&ada, 401),
            (new, 401),
            (new, 429),
        ] {
            by_code(&page, &visitor, email, "000000")
                .await
                .expect(status);
        }
        let text = page.text().replace(new, "new").replace(&ada, "present");
        pages.push(
            text.lines()
                .filter(|line| !line.contains("hidden") && !line.contains("postmark"))
                .collect::<String>(),
        );
    }
    assert_eq!(pages[0], pages[1]);
    assert!(world.mailbox.to(&taken).is_empty());

    // The recipient's limit refuses, and costs this user neither their mail nor their minute.
    let visitor = world.signed_in(&world.add_user().await).await;
    ask(&visitor, &free).await.expect(429);
    ask(&visitor, &world.new_address()).await.expect(303);
}

#[tokio::test]
async fn it_needs_a_fresh_login_with_every_factor_and_no_local_account() {
    let mut world = World::on_standin(Stack::builder()).await;
    let (ada, new) = (world.add_user().await, world.new_address());
    let visitor = world.signed_in(&ada).await;
    let add = world.stack.cli([
        "user",
        "add",
        "ops@example.com",
        "--role",
        "user",
        "--password-stdin",
    ]);
    add.stdin(PASSWORD).run().await.expect_success();
    let local = world.signed_in("ops@example.com").await;
    local.navigate("/auth/email").await.expect(403);
    ask(&local, &new).await.expect(403);
    assert!(
        !open(&local, "/auth/account")
            .await
            .text()
            .contains("/auth/email")
    );
    ask(&world.stack.visitor(), &new).await.expect(401);

    let (standin, id) = (&world.stack.standin, world.id_of(&ada).await.unwrap());
    standin.edit_user(id, |user| *user = user.clone().totp());
    ask(&visitor, &new).await.expect(401);

    let vestibule = &mut world.stack.instances[0];
    vestibule
        .restart_with(|settings| settings.set("VESTIBULE_FRESH_LOGIN", "1s"))
        .await;
    eventually("the login is no longer fresh", async || {
        visitor.navigate("/auth/email").await.status == 303
    })
    .await;
    assert!(
        ask(&visitor, &new)
            .await
            .location()
            .ends_with("prove=again")
    );
    assert_eq!(world.stack.standin.count(Endpoint::UpdateUser), 0);
}

#[tokio::test]
async fn a_change_from_another_app_outlasts_an_outage_and_leaves_no_session_at_supabase() {
    let world = World::on_standin(Stack::builder()).await;
    let (ada, new, standin) = (
        world.add_user().await,
        world.new_address(),
        &world.stack.standin,
    );
    let (id, visitor) = (world.id_of(&ada).await.unwrap(), world.stack.visitor());
    let request = world.at_supabase(Method::PUT, "/user", &standin.access_token(id));
    request.json(&json!({ "email": new })).await.expect(200);
    let [to_present, to_new] = mails(&world, &ada, &new).await;

    standin.fail_once(Endpoint::Verify, Fault::Html(502));
    let again = by_link(&world, &visitor, &to_present).await.expect(503);
    assert_says(&send(&again, &visitor, CONFIRM, &[]).await, ONE_CONFIRMED);
    assert_says(&by_link(&world, &visitor, &to_new).await, CHANGED);

    eventually("only the other app's session is left", async || {
        standin.session_count(id) == 1
    })
    .await;
}
