//! A phone as the second factor, and the limits on what its texts can cost.

use std::time::Duration;

use kit::{Browser, Reply, Stack, StackBuilder, Visitor};
use standin::{Endpoint, FactorKind, UNREACHABLE_NUMBER, User, new_phone_number};

use super::{
    Authenticator, Form, NEW_PASSWORD, PASSWORD, Variant, World, assert_says, buttons, follow,
    known_as, open, send,
};

const SUBMIT: &str = "button[type=submit]";
/// Longer than Supabase makes a phone wait for its next text.
const A_WHILE: Duration = Duration::from_secs(120);

fn with_texts() -> StackBuilder {
    Stack::builder().set("VESTIBULE_SECOND_FACTORS", "app, sms")
}

async fn begin_enrolment(visitor: &Visitor, number: &str) -> Reply {
    let details = [("kind", "sms"), ("phone", &format!("+{number}"))];
    // Otherwise a second try would count as a double click.
    let name = kit::random_hex();
    let details = [&details[..], &[("name", &name)]].concat();
    visitor.submit("/auth/mfa/enrol", &details).await
}

/// Gives the number. The phone can be texted again at once.
pub async fn enrol_phone(world: &World, visitor: &Visitor, email: &str) -> String {
    let number = new_phone_number();
    let page = follow(visitor, begin_enrolment(visitor, &number).await).await;
    let code = world.texts().last(&number);
    send(&page, visitor, "/auth/mfa", &[("code", &code)])
        .await
        .expect(303);
    world.age_user(email, A_WHILE).await;
    number
}

/// Presses the page's first button for a factor.
pub async fn ask_for_text(page: &Reply, visitor: &Visitor, path: &str) -> Reply {
    let fields = [
        ("choose", &*kit::random_hex()),
        ("factor", &buttons(page, "factor")[0]),
    ];
    visitor.submit(path, &fields).await
}

#[tokio::test]
async fn a_phone_and_two_apps_are_set_up_chosen_and_removed_without_javascript() {
    let world = World::start(with_texts()).await;
    let (ada, browser) = (world.add_user().await, Browser::without_javascript().await);
    let (number, texts) = (new_phone_number(), world.texts());
    let type_code = async |code: &str| {
        browser.fill("#code", code).await;
        browser.follow(SUBMIT).await;
    };
    browser
        .open(
            &world
                .stack
                .url("/auth/login?redirect_to=%2Fauth%2Fmfa%3Fredirect_to%3D/auth/mfa"),
        )
        .await;
    browser.login(&ada, PASSWORD).await;

    browser.follow("[name=add][value=sms]").await;
    browser.fill("#name", "<b>Work</b>").await;
    browser.fill("#phone", &number[1..]).await;
    browser.follow(SUBMIT).await;
    assert!(browser.text("#error").await.contains("country code"));
    browser
        .fill(
            "#phone",
            &format!("+1 (555) {}-{}", &number[4..7], &number[7..]),
        )
        .await;
    browser.follow(SUBMIT).await;
    assert!(browser.text("#prompt").await.contains(&number));
    type_code(&texts.last(&number)).await;
    let mut apps = Vec::new();
    for _ in 0..2 {
        browser
            .open(&world.stack.url("/auth/mfa?redirect_to=/auth/mfa"))
            .await;
        browser.follow("[name=add][value=app]").await;
        browser.fill("#name", "<b>Work</b>").await;
        browser.follow(SUBMIT).await;
        assert!(browser.text("#error").await.contains("with this name"));
        browser.fill("#name", " ").await;
        browser.follow(SUBMIT).await;
        let mut app = Authenticator::new(&browser.text(".key").await);
        type_code(&app.code().await).await;
        apps.push(app);
    }
    let listed = browser.text("#factors").await;
    for words in ["<b>Work</b>", &number, "Authenticator app 2"] {
        assert!(listed.contains(words), "{listed}");
    }

    world.age_user(&ada, A_WHILE).await;
    browser.open(&world.stack.url("/auth/logout")).await;
    browser.follow(SUBMIT).await;
    browser.open(&world.stack.url("/vault/plans#top")).await;
    browser.login(&ada, PASSWORD).await;
    assert!(
        browser.text("option:checked").await.contains("app 2"),
        "the last one used"
    );
    assert!(
        browser
            .text("#choices button")
            .await
            .contains(&format!("•••{}", &number[8..]))
    );
    browser.follow("#choices button").await;
    browser.reload().await;
    assert!(!browser.text("main").await.contains(&number[7..]));
    browser.follow("#choices button").await;
    assert!(browser.text("#error").await.contains("a moment ago"));
    assert_eq!(texts.to(&number).len(), 2);
    type_code("0000000").await;
    assert!(browser.text("#error").await.contains("code is wrong"));
    type_code(&texts.last(&number)).await;
    assert_eq!(browser.text("#who").await, ada);
    assert!(browser.url().await.ends_with("/vault/plans#top"));

    browser.open(&world.stack.url("/auth/mfa")).await;
    browser.follow("#factors li:has(small) button").await;
    browser.follow(SUBMIT).await;
    browser.open(&world.stack.url("/vault/plans")).await;
    assert!(!browser.has("#choices").await);
    type_code(&apps[1].code().await).await;
    assert_eq!(browser.text("#who").await, ada);
    for (event, detail) in [
        ("factor_added", "phone"),
        ("step_up", "phone"),
        ("login_failed", "wrong_text_code"),
        ("login", "password and phone"),
        ("factor_removed", "phone"),
    ] {
        let row = format!("event = '{event}' and detail = '{detail}'");
        assert_eq!(world.audited(&row).await, 1, "{row}");
    }
}

#[tokio::test]
async fn a_text_serves_a_recovery_a_step_up_and_a_password_change_from_a_moving_visitor() {
    let world = World::start_as(Variant::GuardedPasswords, with_texts().instances(2)).await;
    let (ada, texts) = (world.add_user().await, world.texts());
    let earlier = world.signed_in(&ada).await;
    let lost = enrol_phone(&world, &earlier, &ada).await;
    let lost_id = buttons(&open(&earlier, "/auth/mfa").await, "factor").remove(0);
    let visitor = world.stack.visitor();
    let answer = async |page: &Reply, path: &str, number: &str, more: &[(&str, &str)]| {
        let at = |instance: usize| world.stack.instances[instance].url("");
        let asked = ask_for_text(page, &visitor.at(&at(0)), path).await;
        let (page, code) = (follow(&visitor, asked).await, texts.last(number));
        let moved = visitor.at(&at(1)).from_address("127.0.0.9");
        let fields = [more, &[("code", &code)]].concat();
        send(&page, &moved, path, &fields).await.expect(303)
    };

    let mail = world.mail_from(&visitor, "/auth/recover", &ada).await;
    let page = follow(&visitor, world.confirm(&visitor, &mail).await).await;
    let next = answer(&page, "/auth/mfa", &lost, &[]).await;
    assert!(next.location().contains("/auth/password"));
    let chosen = [("password", NEW_PASSWORD)];
    visitor.submit("/auth/password", &chosen).await.expect(303);

    let spare = enrol_phone(&world, &visitor, &ada).await;
    world.age_user(&ada, Duration::from_hours(25)).await;
    let passwords = [("current_password", NEW_PASSWORD), ("password", PASSWORD)];
    let page = visitor
        .submit("/auth/password", &passwords)
        .await
        .expect(401);
    assert!(
        !page.text().contains("current_password"),
        "the text comes first"
    );
    answer(&page, "/auth/password", &spare, &passwords).await;

    let listed = buttons(&open(&visitor, "/auth/mfa").await, "factor");
    let spare_id = listed.iter().find(|id| **id != lost_id).unwrap();
    visitor
        .submit("/auth/mfa/remove", &[("factor", spare_id)])
        .await
        .expect(303);
    visitor.get("/vault/echo").await.expect(401);
    answer(
        &open(&visitor, "/vault/plans").await,
        "/auth/mfa",
        &lost,
        &[],
    )
    .await;
    visitor.get("/vault/echo").await.expect(200);
}

#[tokio::test]
async fn one_account_gets_only_its_share_of_the_sites_texts() {
    let world = World::on_standin(with_texts().set("VESTIBULE_LIMIT_SITE_TEXTS", "120/1d")).await;
    let standin = &world.stack.standin;
    standin.configure(|options| options.text_interval = Duration::ZERO);
    let ada = world.signed_in(&world.add_user().await).await;
    let mut statuses = Vec::new();
    for _ in 0..7 {
        statuses.push(begin_enrolment(&ada, &new_phone_number()).await.status);
    }
    assert_eq!(statuses, [303, 303, 303, 303, 303, 303, 429]);
}

#[tokio::test]
async fn texts_are_limited_per_user_number_network_and_site() {
    let builder = with_texts()
        .set("VESTIBULE_LIMIT_TEXTS", "2/1h")
        .set("VESTIBULE_LIMIT_ADDRESS_TEXTS", "3/1h")
        .set("VESTIBULE_LIMIT_SITE_TEXTS", "10/1d");
    let world = World::on_standin(builder).await;
    let standin = &world.stack.standin;
    standin.configure(|options| options.text_interval = Duration::ZERO);
    let mut users = Vec::new();
    for _ in 0..4 {
        users.push(world.signed_in(&world.add_user().await).await);
    }
    let numbers = [(); 4].map(|()| new_phone_number());
    for (user, number, network, status, limit) in [
        (0, 0, 1, 303, ""),
        (0, 0, 1, 303, ""),
        (0, 1, 2, 429, "user"),
        (1, 0, 2, 429, "number"),
        (1, 1, 1, 303, ""),
        (2, 2, 1, 429, "network"),
        (2, 2, 2, 303, ""),
        (2, 2, 2, 303, ""),
        (3, 3, 3, 429, "half of the site's"),
    ] {
        let visitor = users[user]
            .clone()
            .from_address(&format!("127.0.0.{network}"));
        assert_eq!(
            begin_enrolment(&visitor, &numbers[number]).await.status,
            status,
            "{limit}"
        );
    }

    // Strangers have used up this number's enrolments, and each thief the texts after a password.
    let ask = async |visitor: Visitor, page: &Reply, network: u8| {
        let visitor = visitor.from_address(&format!("127.0.0.{network}"));
        ask_for_text(page, &visitor, "/auth/mfa").await.status
    };
    for (number, network, expected) in [(0, 4, [303, 303, 429, 303]), (1, 5, [303, 303, 429, 429])]
    {
        let owner = world.new_address();
        standin.add_user(
            User::new(&owner, PASSWORD).factor(FactorKind::Phone(numbers[number].clone())),
        );
        let (thief, page) = world.half_signed_in(&owner).await;
        let mut statuses = Vec::new();
        for _ in 0..3 {
            statuses.push(ask(thief.clone(), &page, network).await);
        }
        let visitor = world.stack.visitor();
        let mail = world.mail_from(&visitor, "/auth/recover", &owner).await;
        let page = follow(&visitor, world.confirm(&visitor, &mail).await).await;
        statuses.push(ask(visitor, &page, network).await);
        assert_eq!(statuses, expected);
    }
    assert_eq!(standin.count(Endpoint::Challenge), 10);
    assert_eq!(
        world
            .audited("event = 'lockout' and detail = 'texts'")
            .await,
        2
    );
}

#[tokio::test]
async fn a_text_that_fails_or_comes_too_soon_costs_no_guess() {
    let builder = with_texts()
        .set("VESTIBULE_LIMIT_CODES", "1/1h")
        .set("VESTIBULE_LIMIT_TEXTS", "2/1h");
    let world = World::start(builder).await;
    let ada = world.add_user().await;
    let visitor = world.signed_in(&ada).await;
    let failed = begin_enrolment(&visitor, UNREACHABLE_NUMBER)
        .await
        .expect(503);
    assert_says(&failed, "could not be sent");
    assert_eq!(
        Form(failed).value("phone"),
        format!("+{UNREACHABLE_NUMBER}")
    );
    let number = enrol_phone(&world, &visitor, &ada).await;
    // The one that failed may have been paid for.
    begin_enrolment(&visitor, &new_phone_number())
        .await
        .expect(429);

    let (visitor, page) = world.half_signed_in(&ada).await;
    let phone = &buttons(&page, "factor")[0];
    open(&visitor, &format!("/auth/mfa?choose=on&factor={phone}")).await;
    visitor
        .submit("/auth/mfa/options", &[("factor", phone)])
        .await
        .expect(404);
    let unasked = [("factor", phone.as_str()), ("code", "123456")];
    assert_says(
        &visitor.submit("/auth/mfa", &unasked).await.expect(401),
        "Ask for a new code",
    );
    assert_eq!(world.texts().to(&number).len(), 1);
    ask_for_text(&page, &visitor, "/auth/mfa").await.expect(303);
    assert_says(
        &ask_for_text(&page, &visitor, "/auth/mfa").await.expect(429),
        "a moment ago",
    );
    world.age_user(&ada, A_WHILE).await;
    let page = follow(&visitor, ask_for_text(&page, &visitor, "/auth/mfa").await).await;
    let code = world.texts().last(&number);
    send(&page.expect(200), &visitor, "/auth/mfa", &[("code", &code)])
        .await
        .expect(303);
    assert_eq!(world.audited("event like '%failed'").await, 0);
}

#[tokio::test]
async fn with_the_setting_off_a_phone_is_a_last_resort_and_a_key_is_named_as_the_cause() {
    let world = World::on_standin(Stack::builder()).await;
    let (standin, number) = (&world.stack.standin, new_phone_number());
    let [ada, bob] = [(); 2].map(|()| world.new_address());
    let with_key = |email| User::new(email, PASSWORD).factor(FactorKind::WebAuthn(None));
    standin.add_user(with_key(&ada).factor(FactorKind::Phone(number.clone())));
    standin.add_user(with_key(&bob));

    let refused = world.stack.visitor().try_login(&bob, PASSWORD).await;
    assert_says(&refused.expect(403), "has not turned those on");

    let (visitor, page) = world.half_signed_in(&ada).await;
    assert_eq!(buttons(&page, "factor").len(), 1);
    let page = follow(&visitor, ask_for_text(&page, &visitor, "/auth/mfa").await).await;
    assert!(!page.text().contains("<script"));
    let (moved, code) = (
        visitor.clone().from_address("127.0.0.9"),
        world.texts().last(&number),
    );
    send(&page, &moved, "/auth/mfa", &[("code", &code)])
        .await
        .expect(303);
    assert_eq!(known_as(&visitor).await, Some(ada));
    // Instances may reach Supabase from different addresses.
    for endpoint in [Endpoint::Challenge, Endpoint::VerifyFactor] {
        assert_eq!(
            standin.calls(endpoint)[0].headers["x-forwarded-for"],
            "127.0.0.1"
        );
    }
    begin_enrolment(&visitor, &new_phone_number())
        .await
        .expect(404);
    visitor
        .submit("/auth/mfa/enrol", &[("kind", "key")])
        .await
        .expect(404);
}
