//! `/auth/login`: the forms for a password and a passkey, and links to the other ways in.

use askama::Template;

use super::{passkey, prove_again, sso_error, step::advance};
use crate::{
    domain::{email::Email, outage::Outage},
    infra::clock,
    web::{
        form,
        form::Form,
        page::{Page, see_other},
        problem::Problem,
        request::Fields,
        routes::Reply,
        submission::Submission,
    },
};

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    page: &'a Page,
    form: Form,
    signed_in_as: Option<String>,
    just_signed_out: bool,
    /// Whether that user is here because their login is too old for a change to their account.
    proves_again: bool,
    offers: Offers,
}

impl<'a> LoginPage<'a> {
    fn after_refusal(page: &'a Page, form: Form, offers: Offers) -> Self {
        Self {
            page,
            form,
            signed_in_as: None,
            just_signed_out: false,
            proves_again: false,
            offers,
        }
    }
}

/// The ways in besides the password.
#[derive(Default)]
struct Offers {
    recovery: bool,
    mail_sign_in: bool,
    sign_up: bool,
    passkeys: bool,
    sso: bool,
    /// Each with its path and its name.
    providers: Vec<(String, String)>,
}

impl Offers {
    async fn of(page: &Page) -> Self {
        let service = &page.service;
        if service.supabase.is_none() {
            return Self::default();
        }
        let project = service.cached_project().await;
        let sends_mail = project.as_ref().is_none_or(|project| project.sends_mail());
        let providers = project
            .iter()
            .flat_map(|project| service.providers.offered(&project.login_methods()));
        Self {
            recovery: sends_mail,
            mail_sign_in: sends_mail && service.flows.mail_sign_in,
            sign_up: sends_mail && service.flows.sign_up,
            passkeys: service.flows.passkeys
                && project.as_ref().is_none_or(|it| it.passkeys_enabled),
            sso: project.as_ref().is_some_and(|project| project.saml_enabled),
            providers: providers
                .map(|provider| (format!("/oauth/{}", provider.name), provider.label))
                .collect(),
        }
    }
}

/// Shows the form even to a signed-in user. Sending them on unasked is how login loops start.
pub async fn show(page: Page) -> Reply {
    let checking_cookie = Fields::of_query(&page.request).typed("check") == "cookie";
    let expected_a_cookie = checking_cookie || page.login_cookie().just_signed_in(clock::now());
    let mut form = Form::of_query(&page)?;
    if form.error.is_some() {
        return form::show(&LoginPage::after_refusal(
            &page,
            form,
            Offers::of(&page).await,
        ));
    }
    match (page.session_ids().is_empty(), expected_a_cookie) {
        (false, _) if checking_cookie => return Ok(see_other(&form.onward)),
        (true, true) => form.error = Some(page.say("login-cookie-dropped")),
        _ => {}
    }
    let (signed_in_as, offers) = tokio::join!(page.signed_in_as(), Offers::of(&page));
    let user = prove_again::fill_in(&mut form, &page).await;
    if offers.sso {
        if let Some(url) = sso_error::explained_at(&page, &form.target) {
            return Ok(see_other(&url));
        }
        // Any other way in would lead to another account with this email address.
        if user.is_some_and(|user| user.sso) {
            return Ok(see_other(&format!("{}&prove=again", form.link("/sso"))));
        }
    }
    form::show(&LoginPage {
        page: &page,
        form,
        just_signed_out: page.login_cookie().take_sign_out(clock::now()),
        signed_in_as,
        proves_again: prove_again::is_asked(&page),
        offers,
    })
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let outcome = match fields.typed("credential") {
        "" => attempt(&page, &fields).await,
        _ => passkey::attempt(&page, &fields).await,
    };
    if outcome.is_ok() || page.wants_json() {
        return outcome;
    }
    let offers = Offers::of(&page).await;
    form::or_again(outcome, &page, &fields, |form| {
        LoginPage::after_refusal(&page, form, offers)
    })
}

async fn attempt(page: &Page, fields: &Submission) -> Reply {
    let email = fields.within_limit()?.email()?;
    let password = fields.required_secret("password")?;
    if is_outdated(page, fields, &email).await? {
        return Err(Problem::OutdatedLoginForm);
    }
    let step = page
        .service
        .logins
        .with_password(&email, password, &page.login_context(fields))
        .await?;
    advance(page, fields, step)
}

/// A POST that never reached us stays in the browser's history, where the next person can send it
/// again. So a form from before a sign-in or a sign-out is good only for the user who is signed in
/// now, as in a second tab. An app's own form has no generation.
async fn is_outdated(page: &Page, fields: &Fields, email: &Email) -> Result<bool, Outage> {
    let shown = fields.typed("generation").parse::<u32>().ok();
    if shown.is_none_or(|shown| shown >= page.login_cookie().generation()) {
        return Ok(false);
    }
    let session = page.session().await?;
    let own = session.and_then(|(_, session)| Email::parse(&session.identity().email));
    Ok(own.is_none_or(|own| own.as_str() != email.as_str()))
}
