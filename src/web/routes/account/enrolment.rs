//! `/auth/mfa/enrol`: setting up a second factor. A phone or a key then gives its first answer on
//! the page that asks for it at every login.

use secrecy::ExposeSecret;
use uuid::Uuid;

use super::{AccountForm, notice::AccountNotice, or_reauthenticate};
use crate::{
    auth::{
        account::{CurrentUser, FactorName, Factors, FreshLogin},
        credentials::FactorAnswer,
    },
    domain::{factor_kind::FactorKind, identity::Identity, phone_number::PhoneNumber},
    infra::supabase::NewFactor,
    web::{
        pages::{
            QrCode,
            factor_prompt::{label, set_up_label},
            notice,
            notice::Notice,
        },
        routes::{challenge, prelude::*, signed_in, signed_in::Next},
    },
};

/// Asks for a new factor's name, and a phone's number.
#[derive(Template)]
#[template(path = "mfa_details.html")]
struct DetailsPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    kind: FactorKind,
    name: &'a str,
    phone: &'a str,
}

impl DetailsPage<'_> {
    fn title(&self) -> String {
        set_up_label(self.page, self.kind)
    }
}

/// The form carries the secret, so that a wrong code shows the same QR code again.
#[derive(Template)]
#[template(path = "mfa_enrol.html")]
struct AppPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    factor: &'a str,
    secret: &'a str,
    uri: &'a str,
}

impl AppPage<'_> {
    /// Keeps the secret for the GET that shows this page again. It is lost to the browser's history
    /// with the step-up that finishes the enrolment.
    fn kept(self) -> Self {
        for (name, value) in [
            ("factor", self.factor),
            ("secret", self.secret),
            ("uri", self.uri),
        ] {
            notice::keep_field(self.page, name, value);
        }
        notice::keep_fields_longer(self.page);
        self
    }

    fn qr_code(&self) -> Option<QrCode> {
        QrCode::of(self.uri)
    }

    fn secret_in_groups(&self) -> String {
        let letters: Vec<char> = self.secret.chars().collect();
        let groups: Vec<String> = letters.chunks(4).map(String::from_iter).collect();
        groups.join(" ")
    }
}

/// Shows the step that a form has led to, so that Reload begins no second enrolment. Once that is
/// over, this leads to the user's factors.
pub async fn show(page: Page, visitor: Visitor) -> Reply {
    let (form, sent) = (Form::of_query(&page)?, Notice::of(&page));
    let factors = see_other(&form.target.after(&page.path("/mfa")));
    let (Some(sent), Some(user)) = (sent, visitor.current_user().await?) else {
        return Ok(factors);
    };
    if let Some(reply) = show_app_again(&page, &user) {
        return reply;
    }
    let Some(kind) = FactorKind::of_word(sent.fields.typed("kind")) else {
        return Ok(factors);
    };
    form::show(&DetailsPage {
        page: &page,
        form,
        account: &user.identity,
        kind,
        name: sent.fields.typed("name"),
        phone: sent.fields.typed("phone"),
    })
}

pub async fn submit(sent: AccountForm) -> Reply {
    or_reauthenticate(ask_or_begin(&sent).await, &sent.page, &sent.fields, "/mfa")
}

/// `add` asks for the form with the details, and that form sends `kind`. Neither means an app.
async fn ask_or_begin(sent: &AccountForm) -> Reply {
    let AccountForm { page, fields, .. } = sent;
    fields.within_limit()?;
    let user = sent.user().await?;
    let fresh = sent.accounts.fresh_login(&user).await?;
    let (add, with_details) = (fields.text("add")?, fields.text("kind")?);
    let kind = add
        .or(with_details)
        .map_or(Some(FactorKind::Totp), FactorKind::of_word);
    let kind = kind.filter(|&kind| page.flows.second_factors.contains(kind));
    let kind = kind.ok_or(Refusal::NotOffered)?;
    let details = |form| {
        notice::keep_field(page, "kind", kind.word());
        let [name, phone] = ["name", "phone"].map(|name| {
            notice::keep_field(page, name, fields.typed(name));
            fields.typed(name)
        });
        DetailsPage {
            page,
            form,
            account: &user.identity,
            kind,
            name,
            phone,
        }
    };
    if add.is_some() {
        return form::show(&details(Form::new(page, fields)?));
    }
    match begin(sent, fresh, kind).await {
        outcome @ Err(Problem::Refused(Refusal::SignInAgain | Refusal::StaleLogin)) => outcome,
        outcome if with_details.is_some() => form::or_again(outcome, page, fields, details),
        outcome => outcome,
    }
}

async fn begin(sent: &AccountForm, user: FreshLogin<'_>, kind: FactorKind) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    // In an `otpauth:` URI, a colon separates the issuer from the account.
    let issuer = &page.site_name().replace(':', " ");
    let new = match kind {
        FactorKind::Totp => NewFactor::Totp { issuer },
        FactorKind::WebAuthn => NewFactor::WebAuthn,
        FactorKind::Phone => {
            let number = PhoneNumber::parse(fields.typed("phone"));
            NewFactor::Phone(number.ok_or(Refusal::InvalidPhoneNumber)?)
        }
    };
    let name = FactorName {
        typed: fields.text("name")?.unwrap_or_default(),
        default: &label(page, kind),
    };
    let enrolment = accounts.begin_enrolment(user, &new, name).await?;
    if kind == FactorKind::Phone {
        send_first_code(sent, &user, enrolment.factor).await?;
    }
    let Some(totp) = enrolment.totp else {
        return Ok(challenge::ask_for(enrolment.factor, page, fields, "/mfa"));
    };
    let app = AppPage {
        page,
        form: Form::new(page, fields)?,
        account: &user.identity,
        factor: &enrolment.factor.to_string(),
        secret: totp.secret.expose_secret(),
        uri: totp.uri.expose_secret(),
    };
    form::show(&app.kept())
}

async fn send_first_code(sent: &AccountForm, user: &CurrentUser, id: Uuid) -> Result<(), Refusal> {
    let factors = sent.accounts.factors(user).await?;
    let phone = factors.find_unfinished(id).ok_or(Refusal::ChallengeOver)?;
    let issued = sent.accounts.challenge(user, phone).await?;
    let cookie = sent.page.login_cookie();
    Ok(cookie.keep_challenge(phone.kind, issued.challenge)?)
}

/// The page with an app's secret, if the request's notice holds that.
pub fn show_app_again(page: &Page, user: &CurrentUser) -> Option<Reply> {
    let fields = Notice::of(page)?.fields;
    let secret = fields.text("secret").ok()??;
    let show = |form| {
        form::show(&AppPage {
            page,
            form,
            account: &user.identity,
            factor: fields.typed("factor"),
            secret,
            uri: fields.typed("uri"),
        })
    };
    Some(Form::of_query(page).map_err(Problem::from).and_then(show))
}

pub async fn finish_app(sent: &AccountForm, user: &CurrentUser) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    let outcome = async {
        let answer = challenge::answer(page, fields)?;
        let factors = accounts.factors(user).await?;
        if !factors.is_due && factors.find_verified(answer.factor).is_some() {
            // Another tab got there first.
            return Ok(AccountNotice::FactorAdded.redirect_to("/mfa", page, fields));
        }
        finish(sent, user, &factors, answer).await
    };
    match outcome.await {
        // No other code would help.
        Err(Problem::Refused(refusal)) if refusal.leaves_no_session() => Err(refusal.into()),
        outcome @ Err(Problem::Refused(
            Refusal::StaleLogin | Refusal::NoSuchFactor | Refusal::ChangeInterrupted,
        )) => outcome,
        outcome => form::or_again(outcome, page, fields, |form| {
            let app = AppPage {
                page,
                form,
                account: &user.identity,
                factor: fields.typed("factor"),
                secret: fields.typed("secret"),
                uri: fields.typed("uri"),
            };
            app.kept()
        }),
    }
}

/// Checks a new factor's first answer, and confirms the enrolment above the user's factors.
pub async fn finish(
    sent: &AccountForm,
    user: &CurrentUser,
    factors: &Factors,
    answer: FactorAnswer<'_>,
) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    let fresh = accounts.fresh_login(user).await?;
    let session = accounts.confirm_enrolment(fresh, factors, answer).await?;
    if page.wants_json() {
        return signed_in::respond(page, fields, &session, Next::ReturnUrl);
    }
    page.login_cookie().note_sign_in(clock::now())?;
    let done = AccountNotice::FactorAdded.redirect_to("/mfa", page, fields);
    signed_in::with_cookie(done, &session, page)
}
