//! The form that asks for a second factor: in a login, in a step-up, and to finish an enrolment.

use uuid::Uuid;

use super::prelude::*;
use crate::{
    auth::credentials::FactorAnswer,
    domain::{factor_kind::FactorKind, identity::Identity},
    infra::supabase::{Factor, IssuedChallenge},
    web::pages::{
        factor_prompt::{FactorPrompt, set_up_label},
        notice,
        notice::Notice,
    },
};

#[derive(Template)]
#[template(path = "mfa_code.html")]
struct ChallengePage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    prompt: FactorPrompt,
}

impl ChallengePage<'_> {
    fn title(&self) -> String {
        match &self.prompt.chosen {
            factor if factor.is_verified() => self.page.say("mfa-title"),
            factor => set_up_label(self.page, factor.kind),
        }
    }
}

/// The factor that a refused answer was for, or else the one that the URL asks for.
pub fn wanted_factor(page: &Page) -> Option<Uuid> {
    let refused = Notice::of(page).and_then(|it| it.fields.id("factor").ok());
    refused.or_else(|| page.query().id("factor").ok())
}

pub fn show(page: &Page, form: Form, account: &Identity, factors: &[Factor]) -> Reply {
    let wanted = wanted_factor(page).map(String::from).unwrap_or_default();
    let prompt = FactorPrompt::new(page, factors, &wanted);
    form::show(&ChallengePage {
        page,
        form,
        account,
        prompt: prompt.ok_or(Refusal::SignInAgain)?,
    })
}

/// Passes a success on, and shows the form again after a problem that another answer could solve.
pub fn or_again(
    outcome: Reply,
    page: &Page,
    fields: &Fields,
    account: &Identity,
    factors: &[Factor],
) -> Reply {
    if let Err(Problem::Refused(refusal)) = &outcome
        && (matches!(refusal, Refusal::SignInAgain | Refusal::StaleLogin)
            || refusal.consequences().proof.was_right())
    {
        return outcome;
    }
    let Some(prompt) = FactorPrompt::new(page, factors, fields.typed("factor")) else {
        return outcome;
    };
    notice::keep_field(page, "factor", fields.typed("factor"));
    form::or_again(outcome, page, fields, |form| ChallengePage {
        page,
        form,
        account,
        prompt,
    })
}

/// Whether the form picks a factor, rather than answers for one.
pub fn is_choice(fields: &Fields) -> bool {
    !fields.typed("choose").is_empty()
}

/// Redirects to our page `path`, which asks for the picked factor. A phone is sent its code first.
pub async fn choose(
    page: &Page,
    fields: &Submission,
    factors: &[Factor],
    path: &str,
    issue: impl AsyncFnOnce(&Factor) -> Result<IssuedChallenge, Refusal>,
) -> Reply {
    let factor = among(factors, fields)?;
    if factor.kind == FactorKind::Phone {
        let (cookie, issued) = (page.login_cookie(), issue(factor).await?);
        cookie.keep_challenge(factor.kind, issued.challenge)?;
    }
    Ok(ask_for(factor.id, page, fields, path))
}

pub fn ask_for(factor: Uuid, page: &Page, fields: &Fields, path: &str) -> HttpResponse {
    let url = fields.return_url(&page.site).after(&page.path(path));
    see_other(&format!("{url}&factor={factor}"))
}

/// The WebAuthn options with which the script asks for a security key.
pub async fn key_options(
    page: &Page,
    fields: &Submission,
    factors: &[Factor],
    issue: impl AsyncFnOnce(&Factor) -> Result<IssuedChallenge, Refusal>,
) -> Reply {
    let factor = among(factors, fields)?;
    if factor.kind != FactorKind::WebAuthn {
        return Err(Refusal::NotOffered.into());
    }
    let (cookie, issued) = (page.login_cookie(), issue(factor).await?);
    let options = issued.key_options;
    let options = options.ok_or_else(|| Outage::internal("a key's challenge has no options"))?;
    cookie.keep_challenge(factor.kind, issued.challenge)?;
    Ok(HttpResponse::Ok().json(json!({ "options": options.to_string() })))
}

pub fn has_answer(fields: &Fields) -> bool {
    !(fields.typed("code").is_empty() && fields.typed("credential").is_empty())
}

pub fn answer<'a>(page: &Page, fields: &'a Submission) -> Result<FactorAnswer<'a>, Problem> {
    let factor: Uuid = fields.within_limit()?.id("factor")?;
    let (kind, response) = match fields.secret("credential")? {
        Some(credential) => (FactorKind::WebAuthn, credential),
        None => (FactorKind::Phone, fields.required_secret("code")?),
    };
    let challenge = page.login_cookie().challenge(kind, clock::now());
    Ok(FactorAnswer {
        factor,
        response,
        challenge: challenge.filter(|challenge| challenge.factor == factor),
    })
}

fn among<'a>(factors: &'a [Factor], fields: &Submission) -> Result<&'a Factor, Problem> {
    let id: Uuid = fields.within_limit()?.id("factor")?;
    let factor = factors.iter().find(|factor| factor.id == id);
    Ok(factor.ok_or(Refusal::SignInAgain)?)
}
