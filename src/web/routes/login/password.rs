//! `/auth/login`: the forms for a password and a passkey, and links to the other login methods.

use super::{
    passkey, reauthentication, sso_error,
    step::{advance, login_context},
};
use crate::{
    auth::login::Logins,
    domain::email::Email,
    web::{routes::prelude::*, service::OptionalSupabase},
};

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    page: &'a Page,
    form: Form,
    signed_in_as: Option<String>,
    just_signed_out: bool,
    /// Whether that user is here because their login is too old for a change to their account.
    reauthenticates: bool,
    offers: Offers,
}

impl<'a> LoginPage<'a> {
    fn after_refusal(page: &'a Page, form: Form, offers: Offers) -> Self {
        Self {
            page,
            form,
            signed_in_as: None,
            just_signed_out: false,
            reauthenticates: false,
            offers,
        }
    }
}

/// The login methods that are offered besides the password.
#[derive(Default)]
struct Offers {
    recovery: bool,
    mail_sign_in: bool,
    sign_up: bool,
    passkeys: bool,
    sso: bool,
    /// The path and the label of each social provider.
    providers: Vec<(String, String)>,
}

impl Offers {
    async fn of(page: &Page, supabase: &OptionalSupabase) -> Self {
        if supabase.client.is_none() {
            return Self::default();
        }
        let project = supabase.cached_project().await;
        let sends_mail = project.as_ref().is_none_or(|project| project.sends_mail());
        let providers = project.iter().flat_map(|it| supabase.providers(it));
        Self {
            recovery: sends_mail,
            mail_sign_in: sends_mail && page.flows.mail_sign_in,
            sign_up: sends_mail && page.flows.sign_up,
            passkeys: page.flows.passkeys && project.as_ref().is_none_or(|it| it.passkeys_enabled),
            sso: project.as_ref().is_some_and(|project| project.saml_enabled),
            providers: providers
                .map(|provider| (format!("/oauth/{}", provider.name), provider.label))
                .collect(),
        }
    }
}

/// Shows the form even to a signed-in user. Sending them on unasked is how login loops start.
pub async fn show(page: Page, visitor: Visitor, supabase: State<OptionalSupabase>) -> Reply {
    let checking_cookie = page.query().typed("check") == "cookie";
    let expected_a_cookie = checking_cookie || page.login_cookie().just_signed_in(clock::now());
    let mut form = Form::of_query(&page)?;
    if form.error.is_some() {
        let offers = Offers::of(&page, &supabase).await;
        return form::show(&LoginPage::after_refusal(&page, form, offers));
    }
    // Back has led here from the page of a new personal token.
    if form::token_request(&page, &form.target).is_some_and(|it| it.made().is_some())
        && visitor.current_user().await?.is_some()
    {
        return Ok(see_other(form.target.as_str()));
    }
    match (page.client.session_ids().is_empty(), expected_a_cookie) {
        (false, _) if checking_cookie => return Ok(see_other(&form.onward)),
        (true, true) => form.error = Some(page.say("login-cookie-dropped")),
        _ => {}
    }
    let (signed_in_as, offers) = tokio::join!(visitor.signed_in_as(), Offers::of(&page, &supabase));
    let user = reauthentication::fill_in(&mut form, &page, &visitor).await;
    if offers.sso {
        if let Some(url) = sso_error::explained_at(&page, &form.target) {
            return Ok(see_other(&url));
        }
        // Any other login method would lead to another account with this email address.
        if user.is_some_and(|user| user.sso) {
            return Ok(see_other(&format!("{}&prove=again", form.url_of("/sso"))));
        }
    }
    form::show(&LoginPage {
        page: &page,
        form,
        just_signed_out: page.login_cookie().take_sign_out(clock::now()),
        signed_in_as,
        reauthenticates: reauthentication::is_asked(&page),
        offers,
    })
}

pub async fn submit(
    page: Page,
    visitor: Visitor,
    logins: State<Logins>,
    supabase: State<OptionalSupabase>,
    fields: Submission,
) -> Reply {
    let outcome = match fields.typed("credential") {
        "" => attempt(&page, &visitor, &logins, &fields).await,
        _ => passkey::attempt(&page, &logins, &fields).await,
    };
    if outcome.is_ok() || page.wants_json() {
        return outcome;
    }
    let offers = Offers::of(&page, &supabase).await;
    form::or_again(outcome, &page, &fields, |form| {
        LoginPage::after_refusal(&page, form, offers)
    })
}

async fn attempt(page: &Page, visitor: &Visitor, logins: &Logins, fields: &Submission) -> Reply {
    let email = fields.within_limit()?.email()?;
    let password = fields.required_secret("password")?;
    if is_outdated(page, visitor, fields, &email).await? {
        return Err(Problem::OutdatedLoginForm);
    }
    let context = login_context(page, fields);
    let step = logins.with_password(&email, password, &context).await?;
    advance(page, fields, step)
}

/// A POST that never reached us stays in the browser's history, where the next person can send it
/// again. So a form from before a sign-in or a sign-out is good only for the user who is signed in
/// now, as in a second tab. An app's own form has no generation.
async fn is_outdated(
    page: &Page,
    visitor: &Visitor,
    fields: &Fields,
    email: &Email,
) -> Result<bool, Outage> {
    let shown = fields.typed("generation").parse::<u32>().ok();
    if shown.is_none_or(|shown| shown >= page.login_cookie().generation()) {
        return Ok(false);
    }
    let session = visitor.session().await?;
    let own = session.and_then(|(_, session)| Email::parse(&session.identity().email));
    Ok(own.is_none_or(|own| own.as_str() != email.as_str()))
}
