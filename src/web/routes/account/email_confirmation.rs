//! `/auth/email/confirm`: the links and codes that confirm a new email address. They need no
//! session and give none, and only a POST spends one.

use super::AccountForm;
use crate::{
    auth::{
        account::{Accounts, EmailChange},
        credentials::normalize_code,
    },
    infra::supabase::{EmailChangeProof, LinkToken},
    web::routes::prelude::*,
};

/// This path lies below the callback URL that a Supabase project has to allow for logins anyway.
pub const CALLBACK: &str = "/callback/email";

enum ConfirmationStep<'a> {
    /// The mails are on their way.
    Sent,
    /// A mailed link has led here, with these fields.
    Link(&'a Fields),
    OneConfirmed,
    /// Supabase has handled a mailed link itself, and did not tell us the result.
    Unknown,
    Changed(String),
}

#[derive(Template)]
#[template(path = "email_confirm.html")]
struct EmailConfirmationPage<'a> {
    page: &'a Page,
    form: Form,
    step: ConfirmationStep<'a>,
    link_context: &'a str,
    change: Option<EmailChange>,
}

fn change_of(accounts: &Accounts, link_context: &str) -> Option<EmailChange> {
    accounts.email_change(link_context, clock::now())
}

pub fn url(page: &Page, link_context: &str) -> String {
    format!("{}?postmark={link_context}", page.path("/email/confirm"))
}

pub fn callback_before_link_context(page: &Page) -> String {
    format!("{}?postmark=", page.site.url(CALLBACK))
}

pub async fn show(page: Page, visitor: Visitor, accounts: State<Accounts>) -> Reply {
    page.require_supabase()?;
    let query = page.query();
    // The shipped template hands on the whole callback.
    let carried = query
        .typed("redirect_to")
        .strip_prefix(&callback_before_link_context(&page));
    let link_context = carried.unwrap_or(query.typed("postmark"));
    let change = change_of(&accounts, link_context);
    let step = match (query.secret("token_hash")?, &change) {
        (Some(token), _) => {
            LinkToken::parse(token).ok_or(Problem::IncompleteLink)?;
            ConfirmationStep::Link(&query)
        }
        (None, Some(change)) if shows_in_session(&visitor, change).await => {
            ConfirmationStep::Changed(change.to.clone())
        }
        (None, _) if query.typed("after") == "link" => ConfirmationStep::Unknown,
        (None, Some(_)) => ConfirmationStep::Sent,
        (None, None) => return Err(Problem::IncompleteLink),
    };
    form::show(&EmailConfirmationPage {
        page: &page,
        form: Form::new(&page, &Fields::default())?,
        step,
        link_context,
        change,
    })
}

async fn shows_in_session(visitor: &Visitor, change: &EmailChange) -> bool {
    let user = visitor.current_user().await.ok().flatten();
    user.is_some_and(|it| it.identity.user_id == change.user_id && it.identity.email == change.to)
}

pub async fn submit(sent: AccountForm) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    page.require_supabase()?;
    let (link_context, token) = (fields.typed("postmark"), fields.typed("token_hash"));
    let page_at = |form, step| EmailConfirmationPage {
        page,
        form,
        step,
        link_context,
        change: change_of(accounts, link_context),
    };
    let step = match confirm(&sent).await {
        Ok(Some(email)) => ConfirmationStep::Changed(email),
        Ok(None) => ConfirmationStep::OneConfirmed,
        Err(problem) if !may_try_again(&problem, token.is_empty()) => {
            let (url, label) = (page.path("/email"), page.say("mail-again"));
            return Ok(problem.explain_and_offer(page, url, label));
        }
        Err(problem) => {
            let step = match token {
                "" => ConfirmationStep::Sent,
                _ => ConfirmationStep::Link(fields),
            };
            return form::or_again(Err(problem), page, fields, |form| page_at(form, step));
        }
    };
    form::show(&page_at(Form::new(page, &Fields::default())?, step))
}

fn may_try_again(problem: &Problem, is_code: bool) -> bool {
    let Problem::Refused(refusal) = problem else {
        return is_code && !matches!(problem, Problem::IncompleteLink);
    };
    let proof = refusal.consequences().proof;
    proof.may_be_sent_again() || (is_code && !proof.was_right())
}

async fn confirm(sent: &AccountForm) -> Result<Option<String>, Problem> {
    let (accounts, fields) = (&sent.accounts, &sent.fields);
    let change = change_of(accounts, fields.within_limit()?.typed("postmark"));
    let (sent_to, code);
    let proof = match (fields.secret("token_hash")?, &change) {
        (Some(token), _) => {
            EmailChangeProof::Link(LinkToken::parse(token).ok_or(Problem::IncompleteLink)?)
        }
        (None, None) => return Err(Problem::IncompleteLink),
        (None, Some(change)) => {
            sent_to = fields.email()?;
            code = normalize_code(fields.required_secret("code")?)?;
            // Otherwise a visitor with any link context could use up the guesses of every mailbox.
            if !change.addresses().contains(&sent_to) {
                return Err(Refusal::MalformedCode.into());
            }
            EmailChangeProof::Code {
                sent_to: &sent_to,
                code: &code,
            }
        }
    };
    let reader = match &change {
        Some(change) if proof.was_sent_to(&change.to, fields.secret("otp")?) => {
            sent.visitor.current_user().await?
        }
        _ => None,
    };
    let actor = sent.page.client.actor();
    let confirming = accounts.confirm_email_change(proof, change.as_ref(), reader.as_ref(), &actor);
    Ok(confirming.await?)
}

/// Where a link in Supabase's own template ends. The fragment may hold the tokens of a new session,
/// so the redirect replaces it, whatever else fails.
pub async fn callback(page: Page, accounts: State<Accounts>) -> Reply {
    page.require_supabase()?;
    let query = page.query();
    let mut link_context = query.typed("postmark");
    match change_of(&accounts, link_context) {
        Some(change) => {
            let actor = page.client.actor();
            if let Err(refusal) = accounts.look_for_email_change(&change, &actor).await {
                tracing::info!(?refusal, "a new email address shows at the next refresh");
            }
        }
        None => link_context = "",
    }
    Ok(see_other(&(url(&page, link_context) + "&after=link#")))
}
