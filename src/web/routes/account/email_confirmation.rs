//! `/auth/email/confirm`: the links and codes that confirm a new email address. They need no
//! session and give none, and only a POST spends one.

use super::AccountForm;
use crate::{
    auth::{
        account::{Accounts, CurrentUser, EmailChange, EmailChangeConfirmation},
        credentials::normalize_code,
    },
    infra::supabase::{EmailChangeProof, LinkToken},
    web::{
        pages::{notice, notice::Notice},
        routes::prelude::*,
    },
};

/// This path lies below the callback URL that a Supabase project has to allow for logins anyway.
pub const CALLBACK: &str = "/callback/email";

enum ConfirmationStep<'a> {
    /// The mails are on their way.
    Sent,
    /// A mailed link has led here, with these fields.
    Link(&'a Fields),
    OneConfirmed,
    /// A link or a code was refused, and the form's error says why.
    Refused,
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

impl EmailConfirmationPage<'_> {
    /// A code goes to this URL, which shows the change's present state.
    fn action(&self) -> String {
        url(self.page, self.link_context)
    }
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
    let (query, form) = (page.query(), Form::of_query(&page)?);
    let sent = Notice::of(&page).map(|it| it.fields).unwrap_or_default();
    // The shipped template hands on the whole callback.
    let callback = callback_before_link_context(&page);
    let carried = query.typed("redirect_to").strip_prefix(&callback);
    let link_context = match sent.typed("postmark") {
        "" => carried.unwrap_or(query.typed("postmark")),
        kept => kept,
    };
    let change = change_of(&accounts, link_context);
    let step = match &change {
        Some(change) if is_made(change, &visitor, &accounts).await => {
            if form.error.is_some() {
                return Ok(see_other(&url(&page, link_context)));
            }
            ConfirmationStep::Changed(change.to.clone())
        }
        _ => step_of(&query, &sent, &form, change.is_some())?,
    };
    form::show(&EmailConfirmationPage {
        page: &page,
        form,
        step,
        link_context,
        change,
    })
}

/// The step of a change that is not known to be made. `sent` holds what a form has led to.
fn step_of<'a>(
    query: &'a Fields,
    sent: &'a Fields,
    form: &Form,
    knows_change: bool,
) -> Result<ConfirmationStep<'a>, Problem> {
    for link in [query, sent] {
        if let Some(token) = link.secret("token_hash")? {
            LinkToken::parse(token).ok_or(Problem::IncompleteLink)?;
            return Ok(ConfirmationStep::Link(link));
        }
    }
    Ok(match sent.text("changed_to")? {
        Some(email) => ConfirmationStep::Changed(email.into()),
        None if sent.is_ticked("one_confirmed") => ConfirmationStep::OneConfirmed,
        None if form.error.is_some() => ConfirmationStep::Refused,
        None if query.typed("after") == "link" => ConfirmationStep::Unknown,
        None if knows_change => ConfirmationStep::Sent,
        None => return Err(Problem::IncompleteLink),
    })
}

/// The page also works during an outage, and then shows the change as not yet made.
async fn is_made(change: &EmailChange, visitor: &Visitor, accounts: &Accounts) -> bool {
    let owner = owner_of(change, visitor).await.ok().flatten();
    let is_changed = accounts.is_email_changed(change, owner.as_ref());
    is_changed.await.unwrap_or(false)
}

async fn owner_of(change: &EmailChange, visitor: &Visitor) -> Result<Option<CurrentUser>, Outage> {
    let user = visitor.current_user().await?;
    Ok(user.filter(|user| user.identity.user_id == change.user_id))
}

pub async fn submit(sent: AccountForm) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    page.require_supabase()?;
    let (link_context, is_code) = (
        fields.typed("postmark"),
        fields.typed("token_hash").is_empty(),
    );
    notice::keep_field(page, "postmark", link_context);
    notice::show_at(page, "/email/confirm", &[("postmark", link_context)]);
    let page_at = |form, step| EmailConfirmationPage {
        page,
        form,
        step,
        link_context,
        change: change_of(accounts, link_context),
    };
    let step = match confirm(&sent).await {
        Ok(Some(email)) => {
            notice::keep_field(page, "changed_to", &email);
            ConfirmationStep::Changed(email)
        }
        Ok(None) => {
            notice::keep_field(page, "one_confirmed", "on");
            ConfirmationStep::OneConfirmed
        }
        Err(problem) => {
            let step = match (&problem, may_try_again(&problem, is_code)) {
                (Problem::Refused(Refusal::ChangeInterrupted), _) => {
                    let (url, label) = (page.path("/account"), page.say("continue"));
                    return Ok(problem.explain_and_offer(page, url, label));
                }
                (Problem::Refused(Refusal::DeadChangeLink), _) => ConfirmationStep::Refused,
                (_, true) if is_code => ConfirmationStep::Refused,
                (_, true) => {
                    for name in ["token_hash", "otp"] {
                        notice::keep_field(page, name, fields.typed(name));
                    }
                    notice::keep_fields_longer(page);
                    ConfirmationStep::Link(fields)
                }
                (_, false) => {
                    let (url, label) = (page.path("/email"), page.say("mail-again"));
                    return Ok(problem.explain_and_offer(page, url, label));
                }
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
    let (owner, is_from_new_address) = match &change {
        Some(change) => (
            owner_of(change, &sent.visitor).await?,
            proof.was_sent_to(&change.to, fields.secret("otp")?),
        ),
        None => (None, false),
    };
    let confirmation = EmailChangeConfirmation {
        proof,
        change: change.as_ref(),
        owner: owner.as_ref(),
        is_from_new_address,
    };
    let actor = sent.page.client.actor();
    Ok(accounts.confirm_email_change(confirmation, &actor).await?)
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
