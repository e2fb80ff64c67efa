//! `/auth/email/confirm`: the links and codes that confirm a new email address. They need no
//! session and give none, and only a POST spends one.

use askama::Template;

use crate::{
    auth::{account::EmailChange, credentials::normalize_code},
    domain::refusal::Refusal,
    infra::{
        clock,
        supabase::{EmailChangeProof, LinkToken},
    },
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

/// Below the URL that a project has to allow for logins anyway.
pub const CALLBACK: &str = "/callback/email";

enum ConfirmationStep<'a> {
    /// The mails are on their way.
    Sent,
    /// A link has led here, with these fields.
    Link(&'a Fields),
    OneConfirmed,
    /// Supabase has had a link, and did not tell us what came of it.
    Unknown,
    Changed(String),
}

#[derive(Template)]
#[template(path = "email_confirm.html")]
struct EmailConfirmationPage<'a> {
    page: &'a Page,
    form: Form,
    step: ConfirmationStep<'a>,
    postmark: &'a str,
    change: Option<EmailChange>,
}

impl<'a> EmailConfirmationPage<'a> {
    fn new(page: &'a Page, form: Form, step: ConfirmationStep<'a>, postmark: &'a str) -> Self {
        Self {
            page,
            form,
            step,
            postmark,
            change: change_of(page, postmark),
        }
    }
}

fn change_of(page: &Page, postmark: &str) -> Option<EmailChange> {
    page.service.accounts.email_change(postmark, clock::now())
}

pub fn url(page: &Page, postmark: &str) -> String {
    format!("{}?postmark={postmark}", page.path("/email/confirm"))
}

pub fn callback_before_postmark(page: &Page) -> String {
    format!("{}?postmark=", page.service.site.url(CALLBACK))
}

pub async fn show(page: Page) -> Reply {
    page.service.require_supabase()?;
    let query = Fields::of_query(&page.request);
    // The shipped template hands on the whole callback.
    let carried = query
        .typed("redirect_to")
        .strip_prefix(&callback_before_postmark(&page));
    let postmark = carried.unwrap_or(query.typed("postmark"));
    let step = match (query.secret("token_hash")?, change_of(&page, postmark)) {
        (Some(token), _) => {
            LinkToken::parse(token).ok_or(Problem::IncompleteLink)?;
            ConfirmationStep::Link(&query)
        }
        (None, Some(change)) if shows_in_session(&page, &change).await => {
            ConfirmationStep::Changed(change.to)
        }
        (None, _) if query.typed("after") == "link" => ConfirmationStep::Unknown,
        (None, Some(_)) => ConfirmationStep::Sent,
        (None, None) => return Err(Problem::IncompleteLink),
    };
    let form = Form::new(&page, &Fields::default())?;
    form::show(&EmailConfirmationPage::new(&page, form, step, postmark))
}

async fn shows_in_session(page: &Page, change: &EmailChange) -> bool {
    let user = page.current_user().await.ok().flatten();
    user.is_some_and(|it| it.identity.user_id == change.user_id && it.identity.email == change.to)
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    page.service.require_supabase()?;
    let (postmark, token) = (fields.typed("postmark"), fields.typed("token_hash"));
    let page_at = |form, step| EmailConfirmationPage::new(&page, form, step, postmark);
    let step = match confirm(&page, &fields).await {
        Ok(Some(email)) => ConfirmationStep::Changed(email),
        Ok(None) => ConfirmationStep::OneConfirmed,
        Err(problem) if !may_try_again(&problem, token.is_empty()) => {
            return Ok(problem.explain_and_offer(
                &page,
                page.path("/email"),
                page.say("mail-again"),
            ));
        }
        Err(problem) => {
            let step = if token.is_empty() {
                ConfirmationStep::Sent
            } else {
                ConfirmationStep::Link(&fields)
            };
            return form::or_again(Err(problem), &page, &fields, |form| page_at(form, step));
        }
    };
    form::show(&page_at(Form::new(&page, &Fields::default())?, step))
}

fn may_try_again(problem: &Problem, is_code: bool) -> bool {
    let Problem::Refused(refusal) = problem else {
        return is_code && !matches!(problem, Problem::IncompleteLink);
    };
    let proof = refusal.consequences().proof;
    proof.may_be_sent_again() || (is_code && !proof.was_right())
}

async fn confirm(page: &Page, fields: &Submission) -> Result<Option<String>, Problem> {
    let change = change_of(page, fields.within_limit()?.typed("postmark"));
    let (sent_to, code);
    let proof = match (fields.secret("token_hash")?, &change) {
        (Some(token), _) => {
            EmailChangeProof::Link(LinkToken::parse(token).ok_or(Problem::IncompleteLink)?)
        }
        (None, None) => return Err(Problem::IncompleteLink),
        (None, Some(change)) => {
            (sent_to, code) = (
                fields.email()?,
                normalize_code(fields.required_secret("code")?)?,
            );
            // Or a visitor with any postmark could use up the guesses of every mailbox.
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
            page.current_user().await?
        }
        _ => None,
    };
    let accounts = &page.service.accounts;
    Ok(accounts
        .confirm_email_change(proof, change.as_ref(), reader.as_ref(), &page.actor())
        .await?)
}

/// Where a link in Supabase's own template ends. The fragment may hold the tokens of a new session,
/// so the redirect replaces it, whatever else fails.
pub async fn callback(page: Page) -> Reply {
    page.service.require_supabase()?;
    let query = Fields::of_query(&page.request);
    let mut postmark = query.typed("postmark");
    match change_of(&page, postmark) {
        Some(change) => {
            let accounts = &page.service.accounts;
            if let Err(refusal) = accounts.look_for_email_change(&change, &page.actor()).await {
                tracing::info!(?refusal, "a new email address shows at the next refresh");
            }
        }
        None => postmark = "",
    }
    Ok(see_other(&format!("{}&after=link#", url(&page, postmark))))
}
