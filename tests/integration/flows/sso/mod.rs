//! Company SSO: the way to a SAML provider and back, and what ends elsewhere.

mod company;
mod domains;

use company::{Company, assert_at, log_in, new_domain, site_of, with_saml};
use kit::{Browser, Stack};
use standin::{Endpoint, Fault};

use super::{
    Authenticator, Form, NEW_PASSWORD, PASSWORD, World, assert_says, known_as, looks::inspect, open,
};

const SUBMIT: &str = "button[type=submit]";
const BUTTON: &str = "a[href*='/auth/sso']";

async fn sign_in_at_provider(browser: &Browser, email: &str) {
    browser.fill("#email", email).await;
    browser.follow("#allow").await;
    browser.follow("#continue").await;
}

async fn is_remembered(browser: &Browser) -> bool {
    let cookies = browser.cookies().await;
    let session = cookies.iter().find(|cookie| cookie["name"] == "vestibule");
    session.expect("a session cookie")["expiry"].is_number()
}

#[tokio::test]
async fn without_javascript_a_work_address_leads_to_its_provider_and_back_with_a_second_factor() {
    let domain = new_domain();
    let world = with_saml(site_of(&domain)).await;
    let company = Company::register(&world, &[&domain]).await;
    let (ann, browser) = (format!("ann@{domain}"), Browser::without_javascript().await);
    let (staff, vault) = (
        world.stack.url("/staff/?a=b%26c"),
        world.stack.url("/vault/"),
    );

    // A login that the provider begins signs nobody in, and its tokens go no further.
    browser
        .open(&company.tile(&world.stack.url("/auth/sso")))
        .await;
    sign_in_at_provider(&browser, &ann).await;
    assert!(browser.url().await.contains("/auth/sso#access_token="));
    browser.fill("#email", &ann).await;
    browser.follow(SUBMIT).await;
    assert!(browser.has("#allow").await && !browser.url().await.contains('#'));

    browser.open(&staff).await;
    browser.follow(BUTTON).await;
    browser.fill("#email", &ann.to_uppercase()).await;
    browser.click("[name=remember]").await;
    browser.follow(SUBMIT).await;
    sign_in_at_provider(&browser, &ann).await;
    assert_eq!(browser.url().await, staff);
    assert_eq!(browser.text("#who").await, ann);
    assert!(is_remembered(&browser).await);

    browser.open(&vault).await;
    browser.follow(SUBMIT).await;
    let mut app = Authenticator::new(&browser.text(".key").await);
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    browser.follow("a.button").await;
    assert_eq!(browser.url().await, vault);

    let again = "/auth/login?redirect_to=/staff/&prove=again";
    browser.open(&world.stack.url(again)).await;
    assert!(browser.text(".notice").await.contains("that it is you"));
    assert_eq!(browser.value("#email").await, ann);
    browser.follow(SUBMIT).await;
    sign_in_at_provider(&browser, &ann).await;
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    assert_eq!(browser.url().await, world.stack.url("/staff/"));
    assert_eq!(browser.text("#who").await, ann);
    assert!(is_remembered(&browser).await);
    let logins = format!("event = 'login' and detail like 'sso {domain}%'");
    assert_eq!(world.audited(&logins).await, 2);
}

#[tokio::test]
async fn axe_finds_no_violation_on_the_pages_of_sso() {
    let (domain, world) = (new_domain(), with_saml(Stack::builder()).await);
    Company::register(&world, &[&domain]).await;
    let (ann, browser) = (format!("ann@{domain}"), Browser::start().await);

    browser.open(&world.stack.url("/auth/sso")).await;
    inspect(&browser, "sso").await;
    browser.open(&world.stack.url("/auth/account")).await;
    inspect(&browser, "login-sso").await;
    browser.follow(BUTTON).await;
    browser.fill("#email", "ann@unknown.test").await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "sso-unknown").await;
    browser.fill("#email", &ann).await;
    browser.follow(SUBMIT).await;
    sign_in_at_provider(&browser, &ann).await;
    assert!(browser.has("#devices").await);
    inspect(&browser, "account-sso").await;
}

#[tokio::test]
async fn a_project_without_saml_offers_no_sso() {
    let world = World::start(Stack::builder()).await;
    let visitor = world.stack.visitor();

    visitor.navigate("/auth/sso").await.expect(404);
    let form = visitor.submit("/auth/sso", &[("email", "ann@a.test")]);
    form.await.expect(404);
    assert!(!open(&visitor, "/auth/login").await.text().contains("/sso"));
}

#[tokio::test]
async fn each_dead_end_is_explained_and_the_rate_limit_is_kept() {
    let domain = new_domain();
    let builder = Stack::builder()
        .set("VESTIBULE_EMAIL_DOMAINS", format!("{domain}, unknown.test"))
        .set("VESTIBULE_SUPABASE_SSO_RATE", "1/1h");
    let world = with_saml(builder).await;
    Company::register(&world, &[&domain]).await;
    let (ann, visitor) = (format!("ann@{domain}"), world.stack.visitor());
    let begin = |email: &str| visitor.submit("/auth/sso", &[("email", email)]);

    for (typed, status, words) in [
        ("ann", 400, "email address"),
        ("ann@unlisted.test", 403, "may not sign in here"),
        ("ann@unknown.test", 404, "not set up for this email"),
    ] {
        let page = begin(typed).await.expect(status);
        assert_says(&page, words);
        assert_eq!(Form(page).value("email"), typed);
    }

    let apps_own = "/?error=x&error_code=user_banned&error_description=Call+us";
    assert_says(&open(&visitor, apps_own).await, "type=\"password\"");
    let left = begin(&ann).await.expect(303);
    assert_says(&open(&visitor, apps_own).await, "may not sign in here");
    assert_at(left.location(), &ann).await;
    let too_late = assert_at(left.location(), &ann).await;
    let (_, error) = too_late.split_once('?').unwrap();
    for site_url in ["/", "/auth/login"] {
        let page = open(&world.stack.visitor(), &format!("{site_url}?{error}")).await;
        assert_says(&page, "took too long");
        assert_eq!(Form(page).value("redirect_to"), "/");
    }

    let mut statuses = Vec::new();
    for number in 0..30 {
        statuses.push(begin(&format!("{number}@unknown.test")).await.status);
    }
    assert_eq!((statuses[0], statuses[29]), (404, 429));
    assert_eq!(world.rate_limited(), 0);
}

#[tokio::test]
async fn an_sso_user_and_a_namesake_with_a_password_stay_apart() {
    let builder = Stack::builder().set("VESTIBULE_PASSKEYS", true);
    let (domain, world) = (new_domain(), with_saml(builder).await);
    Company::register(&world, &[&domain]).await;
    let ann = world.add_user_as(format!("ann@{domain}")).await;
    let (by_password, by_sso) = (world.signed_in(&ann).await, world.stack.visitor());
    // A mailed link whose answer was lost forces email verification on the accounts that it may have confirmed.
    let lost = "select vestibule.begin_mail_proof('')";
    world.stack.database.execute(lost).await;

    log_in(&by_sso, &ann, &ann).await.expect(303);

    let (one, other) = (by_password.get("/echo").await, by_sso.get("/echo").await);
    assert_ne!(
        one.echo().header("x-user-id"),
        other.echo().header("x-user-id")
    );
    let account = open(&by_sso, "/auth/account").await.text();
    assert!(account.contains("/auth/mfa"));
    for page in ["/auth/password", "/auth/passkeys", "/auth/email"] {
        assert!(!account.contains(page), "{page}");
        let refusal = by_sso.navigate(page).await.expect(403);
        assert_says(&refusal, "through your company");
    }
    let change = [("current_password", PASSWORD), ("password", NEW_PASSWORD)];
    for request in [
        by_sso.submit("/auth/passkeys/options", &[]),
        by_sso.submit("/auth/password", &change),
        by_sso.submit("/auth/email", &[("email", "ann@example.com")]),
    ] {
        assert_says(&request.await.expect(403), "through your company");
    }
    assert_eq!(world.audited("event = 'first_proof'").await, 0);
    assert_eq!(known_as(&by_password).await, Some(ann));
}

#[tokio::test]
async fn with_a_captcha_the_form_has_the_widget_and_its_token_serves_once() {
    let builder = Stack::builder()
        .set("VESTIBULE_CAPTCHA", "turnstile")
        .set("VESTIBULE_CAPTCHA_SITE_KEY", "site-key");
    let (domain, world) = (new_domain(), World::on_standin(builder).await);
    let standin = &world.stack.standin;
    standin.configure(|options| (options.saml, options.captcha) = (true, true));
    Company::register(&world, &[&domain]).await;
    let (ann, visitor) = (format!("ann@{domain}"), world.stack.visitor());
    let begin = |visitor: &kit::Visitor, token| {
        visitor.submit("/auth/sso", &[("email", &ann), ("captcha_token", token)])
    };

    assert_says(&begin(&visitor, "").await.expect(400), "data-site-key");
    assert_eq!(standin.count(Endpoint::Sso), 0);
    let left = begin(&visitor, "solved").await.expect(303);
    let spent = begin(&world.stack.visitor(), "solved").await;
    assert_says(&spent.expect(400), "CAPTCHA was not passed");

    let callback = assert_at(left.location(), &ann).await;
    visitor.navigate(&callback).await.expect(303);
    assert_eq!(known_as(&visitor).await, Some(ann));
}

#[tokio::test]
async fn an_outage_forgets_no_provider_and_only_a_web_page_is_left_for() {
    let (domain, world) = (new_domain(), World::on_standin(Stack::builder()).await);
    let standin = &world.stack.standin;
    standin.configure(|options| options.saml = true);
    let metadata = r#"<a entityID="a" Location="javascript:alert(1)"/>"#;
    let provider = serde_json::json!({ "metadata_xml": metadata, "domains": [domain] });
    let request = world.as_admin(kit::Method::POST, "/admin/sso/providers");
    request.json(&provider).await.expect(201);
    let known =
        format!("select vestibule.record_sso_provider('{domain}', gen_random_uuid(), 'epoch')");
    world.stack.database.execute(&known).await;

    standin.fail_once(Endpoint::Sso, Fault::Html(404));
    for _ in 0..2 {
        let email = format!("ann@{domain}");
        let visitor = world.stack.visitor();
        let form = visitor.submit("/auth/sso", &[("email", &email)]);
        form.await.expect(503);
    }
    let recorded = "vestibule.sso_domains where provider_id is not null";
    assert_eq!(world.stack.database.count(recorded).await, 1);
}

#[tokio::test]
async fn a_login_at_the_provider_makes_a_personal_token() {
    let domain = new_domain();
    let world = with_saml(Stack::builder().set("VESTIBULE_PERSONAL_TOKENS", "1d")).await;
    let _company = Company::register(&world, &[&domain]).await;
    let (ann, browser) = (format!("ann@{domain}"), world.stack.visitor());
    log_in(&browser, &ann, &ann).await.expect(303);
    let cookie = browser.session_cookie();

    let asked = browser.try_ask_for_token(&[]).await;
    let form = open(&browser, asked.location()).await;
    assert_says(&form, "To create the token");
    let left = super::send(&form, &browser, "/auth/sso", &[("email", &ann)]).await;
    let page = open(&browser, &assert_at(left.location(), &ann).await).await;

    assert!(page.personal_token().is_some());
    assert_eq!(browser.session_cookie(), cookie);
}

#[tokio::test]
async fn a_providers_user_needs_an_invitation_like_anyone_else() {
    let domain = new_domain();
    let world = with_saml(site_of(&domain).unset("VESTIBULE_EMAIL_DOMAINS")).await;
    Company::register(&world, &[&domain]).await;
    let (ann, visitor) = (format!("ann@{domain}"), world.stack.visitor());

    assert_says(
        &log_in(&visitor, &ann, &ann).await.expect(403),
        "invitation",
    );

    let invite = world.stack.cli(["people", "invite", &ann]);
    let invite = invite.set("VESTIBULE_SUPABASE_ADMIN_KEY", &world.admin_jwt);
    invite.run().await.expect_success();
    log_in(&visitor, &ann, &ann).await.expect(303);
    assert_eq!(known_as(&visitor).await, Some(ann));
}
