//! A signed-in user's side of `/auth/mfa`: step-up, and listing or removing second factors.

use super::{AccountForm, enrolment, notice::AccountNotice, or_reauthenticate};
use crate::{
    auth::account::{Accounts, CurrentUser, EndedByRemoval},
    domain::{factor_kind::FactorKind, identity::Identity},
    infra::supabase::Factor,
    web::{
        pages::factor_prompt::{label, set_up_label},
        routes::{challenge, prelude::*, signed_in, signed_in::Next},
    },
};

/// Lists the user's factors, and offers to remove them or to set up more.
#[derive(Template)]
#[template(path = "mfa.html")]
struct OverviewPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    factors: &'a [Factor],
    ended: EndedByRemoval,
}

impl OverviewPage<'_> {
    /// The label of a button for each kind, and the kind's word if a page asks for details first.
    /// A user's first factor needs no name.
    fn offers(&self) -> Vec<(String, Option<&'static str>)> {
        let offer = |kind| {
            let is_direct = kind == FactorKind::Totp && self.factors.is_empty();
            (
                set_up_label(self.page, kind),
                (!is_direct).then(|| kind.word()),
            )
        };
        let kinds = self.page.flows.second_factors;
        kinds.iter().map(offer).collect()
    }

    fn name_of(&self, factor: &Factor) -> String {
        match factor.name() {
            "" => label(self.page, factor.kind),
            name => name.into(),
        }
    }

    /// A phone's number, or the kind if the name does not say it.
    fn detail_of(&self, factor: &Factor) -> Option<String> {
        let label = label(self.page, factor.kind);
        match factor.kind {
            FactorKind::Phone => Some(format!("+{}", factor.number())),
            _ => (!self.name_of(factor).starts_with(&label)).then_some(label),
        }
    }
}

pub async fn show(page: &Page, accounts: &Accounts, form: Form, user: &CurrentUser) -> Reply {
    if let Some(reply) = enrolment::show_app_again(page, user) {
        return reply;
    }
    let factors = accounts.factors(user).await?;
    if factors.is_due {
        return challenge::show(page, form, &user.identity, factors.usable()?);
    }
    let wanted = page.query().id("factor").ok();
    if let Some(new) = wanted.and_then(|id| factors.find_unfinished(id)) {
        return challenge::show(page, form, &user.identity, factors.asked_with(new.id)?);
    }
    form::show(&OverviewPage {
        page,
        form,
        account: &user.identity,
        factors: &factors.verified,
        ended: EndedByRemoval::among(&factors.verified),
    })
}

pub async fn submit(sent: &AccountForm, user: &CurrentUser) -> Reply {
    let outcome = match sent.fields.typed("secret") {
        "" => respond_to_prompt(sent, user).await,
        _ => enrolment::finish_app(sent, user).await,
    };
    or_reauthenticate(outcome, &sent.page, &sent.fields, "/mfa")
}

async fn respond_to_prompt(sent: &AccountForm, user: &CurrentUser) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    let factors = accounts.factors(user).await?;
    // Even a form that names no account names a factor.
    let id = fields.id("factor")?;
    if !factors.is_due && factors.find_usable(id).is_some() {
        // Another tab got there first.
        return Ok(see_other(fields.return_url(&page.site).as_str()));
    }
    let asked = factors.asked_with(id)?;
    let outcome = async {
        if challenge::is_choice(fields) {
            let issue = async |factor: &Factor| accounts.challenge(user, factor).await;
            return challenge::choose(page, fields, asked, "/mfa", issue).await;
        }
        let answer = challenge::answer(page, fields)?;
        let session = if factors.is_due {
            accounts.step_up(user, &factors, answer).await?
        } else {
            let fresh = accounts.fresh_login(user).await?;
            accounts.confirm_enrolment(fresh, &factors, answer).await?
        };
        signed_in::respond(page, fields, &session, Next::ReturnUrl)
    };
    challenge::or_again(outcome.await, page, fields, &user.identity, asked)
}

pub async fn key_options(sent: &AccountForm, user: &CurrentUser) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    let factors = accounts.factors(user).await?;
    let asked = factors.asked_with(fields.id("factor")?)?;
    let issue = async |factor: &Factor| accounts.challenge(user, factor).await;
    challenge::key_options(page, fields, asked, issue).await
}

pub async fn remove(sent: AccountForm) -> Reply {
    let outcome = async {
        let factor = sent.fields.within_limit()?.id("factor")?;
        let user = sent.user().await?;
        let fresh = sent.accounts.fresh_login(&user).await?;
        sent.accounts.remove_factor(fresh, factor).await?;
        Ok(AccountNotice::FactorRemoved.redirect(&sent.page))
    };
    or_reauthenticate(outcome.await, &sent.page, &sent.fields, "/mfa")
}
