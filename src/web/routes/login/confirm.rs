//! `/auth/confirm`: spending a mailed link or code. Only a POST does, so neither a mail scanner nor
//! a stranger's link signs anyone in.

use super::{
    flow::Flow,
    mail_pages::{CodePage, explain_failed_link, new_mail_button, proof_after},
    step::{advance, login_context},
};
use crate::{
    auth::login::{Logins, MailLink},
    domain::{email::Email, refusal::ProofState},
    infra::supabase::{LinkToken, MailKind},
    web::routes::prelude::*,
};

#[derive(Template)]
#[template(path = "confirm.html")]
struct ConfirmPage<'a> {
    page: &'a Page,
    form: Form,
    kind: MailKind,
    token_hash: &'a str,
    link_context: &'a str,
    signed_in_as: Option<String>,
    asks_for_email: bool,
    /// The URL and the label for getting a new mail, if the last try may have spent the mailed link.
    way_out: Option<(String, String)>,
}

impl ConfirmPage<'_> {
    fn title(&self) -> String {
        match self.kind {
            MailKind::SignIn => self.page.say("confirm-sign-in"),
            MailKind::SignUp => self.page.say("confirm-sign-up"),
            MailKind::Invitation => self.page.say("confirm-invitation"),
            MailKind::Recovery => self.page.say("recover-title"),
        }
    }
}

pub async fn show(page: Page, visitor: Visitor) -> Reply {
    page.require_supabase()?;
    let query = page.query();
    let carried = Flow::carried_by(query.typed("redirect_to"), &page.site);
    let carried = carried.as_ref().unwrap_or(&query);
    let form = Form::new(&page, carried)?;
    let kind = MailKind::parse(query.typed("type"));
    match kind.filter(|_| link_token(&query).is_ok()) {
        Some(kind) => {
            let signed_in_as = visitor.signed_in_as().await;
            form::show(&ConfirmPage {
                page: &page,
                form,
                kind,
                token_hash: query.typed("token_hash"),
                link_context: carried.typed("postmark"),
                signed_in_as,
                asks_for_email: false,
                way_out: None,
            })
        }
        None => explain_failed_link(&page, &form, kind, &Problem::IncompleteLink),
    }
}

pub async fn submit(page: Page, logins: State<Logins>, fields: Submission) -> Reply {
    page.require_supabase()?;
    let kind = MailKind::parse(fields.typed("type")).ok_or(Problem::IncompleteLink)?;
    match fields.secret("token_hash")? {
        Some(_) => submit_link(&page, &logins, &fields, kind).await,
        None => submit_code(&page, &logins, &fields, kind).await,
    }
}

fn link_token(fields: &Fields) -> Result<LinkToken<'_>, Problem> {
    LinkToken::parse(fields.required_secret("token_hash")?).ok_or(Problem::IncompleteLink)
}

/// A mailed link's recipient is known only once it is spent, so a typo must be caught before. A script
/// need not repeat the email address.
fn email_typed_twice(fields: &Submission) -> Result<Email, Problem> {
    let email = fields.email()?;
    match fields.text("email_again")? {
        Some(again) if Email::parse(again).as_ref() != Some(&email) => {
            Err(Refusal::EmailsDiffer.into())
        }
        _ => Ok(email),
    }
}

async fn submit_link(page: &Page, logins: &Logins, fields: &Submission, kind: MailKind) -> Reply {
    let (link_context, has_email) = (fields.typed("postmark"), !fields.typed("email").is_empty());
    let outcome = async {
        let link = MailLink {
            kind,
            token: link_token(fields)?,
            link_context,
            email: has_email.then(|| email_typed_twice(fields)).transpose()?,
        };
        let context = login_context(page, fields.within_limit()?);
        let step = logins.with_mail_link(link, &context).await?;
        advance(page, fields, step)
    };
    let problem = match outcome.await {
        Err(problem) => problem,
        signed_in => return signed_in,
    };
    // The button is offered again only while the link may be good.
    let (form, proof) = (Form::new(page, fields)?, proof_after(&problem));
    if !proof.may_be_sent_again() {
        return explain_failed_link(page, &form, Some(kind), &problem);
    }
    let asks_for_email = has_email || matches!(problem, Problem::Refused(Refusal::EmailNeeded));
    let way_out = (proof == ProofState::Unknown).then(|| new_mail_button(page, &form, Some(kind)));
    form::or_again(Err(problem), page, fields, |form| ConfirmPage {
        page,
        form,
        kind,
        token_hash: fields.typed("token_hash"),
        link_context,
        signed_in_as: None,
        asks_for_email,
        way_out,
    })
}

async fn submit_code(page: &Page, logins: &Logins, fields: &Submission, kind: MailKind) -> Reply {
    let outcome = async {
        let (email, code) = (fields.email()?, fields.required_secret("code")?);
        let context = login_context(page, fields.within_limit()?);
        let step = logins.with_mail_code(kind, &email, code, &context).await?;
        advance(page, fields, step)
    };
    match outcome.await {
        Err(problem) if proof_after(&problem).was_right() => {
            explain_failed_link(page, &Form::new(page, fields)?, Some(kind), &problem)
        }
        outcome => form::or_again(outcome, page, fields, |form| CodePage { page, form, kind }),
    }
}
