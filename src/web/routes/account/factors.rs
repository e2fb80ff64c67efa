//! A signed-in user's side of `/auth/mfa`: step-up, and listing or removing second factors.

use super::{
    AccountForm, enrolment, log_in_first, notice::AccountNotice, or_back_to_list, removal::Removal,
    to_list, warnings,
};
use crate::{
    auth::account::{Accounts, CurrentUser},
    domain::{factor_kind::FactorKind, identity::Identity},
    infra::supabase::Factor,
    web::{
        pages::{
            factor_prompt::{label, set_up_label},
            notice::Notice,
        },
        routes::{challenge, prelude::*, signed_in, signed_in::Next},
    },
};

const PATH: &str = "/mfa";

/// Lists the user's factors, and offers to remove them or to set up more.
#[derive(Template)]
#[template(path = "mfa.html")]
struct OverviewPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    factors: &'a [Factor],
    notice: Option<String>,
    /// What the user's first factor would end.
    warnings: Vec<String>,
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
}

fn name_of(page: &Page, factor: &Factor) -> String {
    match factor.name() {
        "" => label(page, factor.kind),
        name => name.into(),
    }
}

/// A phone's number, or the kind if the name does not say it.
fn detail_of(page: &Page, factor: &Factor) -> Option<String> {
    let label = label(page, factor.kind);
    match factor.kind {
        FactorKind::Phone => Some(format!("+{}", factor.number())),
        _ => (!name_of(page, factor).starts_with(&label)).then_some(label),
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
    let wanted = challenge::wanted_factor(page);
    if let Some(new) = wanted.and_then(|id| factors.find_unfinished(id)) {
        return challenge::show(page, form, &user.identity, factors.asked_with(new.id)?);
    }
    if Notice::of(page).is_some() {
        // Back has led to a refused answer, which is no longer asked for.
        return to_list(page, PATH);
    }
    let warnings = match factors.verified.is_empty() {
        true => {
            let others = accounts.other_sessions(user).await;
            warnings(
                page,
                others,
                "mfa-first-text",
                "tokens-end-with-first-factor",
            )
        }
        false => Vec::new(),
    };
    form::show(&OverviewPage {
        page,
        form,
        account: &user.identity,
        factors: &factors.verified,
        notice: AccountNotice::message_for(page).filter(|_| !factors.verified.is_empty()),
        warnings,
    })
}

pub async fn submit(sent: &AccountForm, user: &CurrentUser) -> Reply {
    let outcome = match sent.fields.typed("secret") {
        "" => respond_to_prompt(sent, user).await,
        _ => enrolment::finish_app(sent, user).await,
    };
    or_back_to_list(outcome, sent, PATH)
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
            return challenge::choose(page, fields, asked, PATH, issue).await;
        }
        let answer = challenge::answer(page, fields)?;
        if !factors.is_due {
            return enrolment::finish(sent, user, &factors, answer).await;
        }
        let session = accounts.step_up(user, &factors, answer).await?;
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

pub async fn ask_to_remove(page: Page, visitor: Visitor, accounts: State<Accounts>) -> Reply {
    let Some(user) = visitor.current_user().await? else {
        return log_in_first(&page);
    };
    let (factors, id) = (
        accounts.factors(&user).await?,
        page.query().id("factor").ok(),
    );
    let factor = id.and_then(|id| factors.find_verified(id));
    let Some(factor) = factor.filter(|_| !factors.is_due) else {
        return to_list(&page, PATH);
    };
    let name = name_of(&page, factor);
    let removal = Removal {
        list: PATH,
        field: ("factor", factor.id),
        question: page.say("mfa-remove-title"),
        name: match detail_of(&page, factor) {
            Some(detail) => format!("{name} · {detail}"),
            None => name,
        },
        warnings: match factors.has_spare() {
            true => {
                let others = accounts.other_sessions(&user).await;
                warnings(&page, others, "mfa-remove-text", "tokens-end-with-factor")
            }
            false => vec![page.say("mfa-remove-last")],
        },
        button: page.say("mfa-remove"),
    };
    removal.ask_if_fresh(&page, &accounts, &user).await
}

pub async fn remove(sent: AccountForm) -> Reply {
    let outcome = async {
        let factor = sent.fields.within_limit()?.id("factor")?;
        let user = sent.user().await?;
        let fresh = sent.accounts.fresh_login(&user).await?;
        sent.accounts.remove_factor(fresh, factor).await?;
        Ok(AccountNotice::FactorRemoved.redirect(&sent.page))
    };
    or_back_to_list(outcome.await, &sent, PATH)
}
