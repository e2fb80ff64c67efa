//! `/auth/confirm`: spending a mailed link or code. Only a POST does, so neither a mail scanner nor
//! a stranger's link signs anyone in.

use super::{
    dead_link::DeadLinkPage,
    flow::Flow,
    mail_pages::{CodePage, explain_failed_link, new_mail_path, proof_after},
    step::{advance, login_context},
};
use crate::{
    auth::login::{Logins, MailLink},
    domain::{email::Email, refusal::ProofState},
    infra::supabase::{LinkToken, MailKind},
    web::{
        pages::notice::{self, Notice},
        routes::prelude::*,
    },
};

const PATH: &str = "/confirm";

#[derive(Template)]
#[template(path = "confirm.html")]
struct ConfirmPage<'a> {
    page: &'a Page,
    form: Form,
    kind: MailKind,
    token_hash: &'a str,
    link_context: &'a str,
    signed_in_as: Option<String>,
    /// Whether the mail is known to have gone to the user who is signed in.
    is_own_link: bool,
    asks_for_email: bool,
    /// Whether Supabase's answer to the last try was lost.
    may_be_spent: bool,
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

    fn new_link(&self) -> String {
        self.form.url_of(new_mail_path(self.kind, self.page))
    }
}

pub async fn show(page: Page, visitor: Visitor, logins: State<Logins>) -> Reply {
    page.require_supabase()?;
    let query = page.query();
    let carried = Flow::carried_by(query.typed("redirect_to"), &page.site);
    let carried = carried.as_ref().unwrap_or(&query);
    let form = Form::of_link(&page, carried)?;
    let kind = match MailKind::parse(query.typed("type")) {
        Some(kind) if query.is_ticked("dead") => {
            return form::show(&DeadLinkPage::new(&page, &visitor, form, kind).await);
        }
        Some(kind) if link_token(&query).is_ok() => kind,
        kind => return explain_failed_link(&page, &form, kind, &Problem::IncompleteLink),
    };
    let signed_in_as = match form.error {
        None => visitor.signed_in_as().await,
        Some(_) => None,
    };
    let link_context = carried.typed("postmark");
    let recipient = logins.recipient(link_context, clock::now());
    let kept = Notice::of(&page).map(|it| it.fields).unwrap_or_default();
    form::show(&ConfirmPage {
        page: &page,
        form,
        kind,
        token_hash: query.typed("token_hash"),
        link_context,
        is_own_link: recipient.is_some()
            && recipient == signed_in_as.as_deref().and_then(Email::parse),
        signed_in_as,
        asks_for_email: kept.is_ticked("asks_for_email"),
        may_be_spent: kept.is_ticked("may_be_spent"),
    })
}

pub async fn submit(
    page: Page,
    visitor: Visitor,
    logins: State<Logins>,
    fields: Submission,
) -> Reply {
    page.require_supabase()?;
    let kind = MailKind::parse(fields.typed("type")).ok_or(Problem::IncompleteLink)?;
    if fields.secret("token_hash")?.is_none() {
        return submit_code(&page, &logins, &fields, kind).await;
    }
    match follow_link(&page, &logins, &fields, kind).await {
        Err(Problem::Refused(Refusal::DeadLink)) => {
            notice::show_at(&page, PATH, &[("type", kind.as_str()), ("dead", "on")]);
            let form = Form::new(&page, &fields)?;
            Ok(DeadLinkPage::new(&page, &visitor, form, kind)
                .await
                .refuse())
        }
        Err(problem) => refuse_link(&page, &fields, kind, problem),
        signed_in => signed_in,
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

async fn follow_link(page: &Page, logins: &Logins, fields: &Submission, kind: MailKind) -> Reply {
    let has_email = !fields.typed("email").is_empty();
    let link = MailLink {
        kind,
        token: link_token(fields)?,
        link_context: fields.typed("postmark"),
        email: has_email.then(|| email_typed_twice(fields)).transpose()?,
    };
    let context = login_context(page, fields.within_limit()?);
    advance(page, fields, logins.with_mail_link(link, &context).await?)
}

/// Offers the button again while the link may be good.
fn refuse_link(page: &Page, fields: &Submission, kind: MailKind, problem: Problem) -> Reply {
    let link = ["type", "token_hash", "postmark"].map(|name| (name, fields.typed(name)));
    notice::show_at(page, PATH, &link);
    let proof = proof_after(&problem);
    if !proof.may_be_sent_again() {
        return explain_failed_link(page, &Form::new(page, fields)?, Some(kind), &problem);
    }
    let keep = |name, is_so| {
        notice::keep_field(page, name, if is_so { "on" } else { "" });
        is_so
    };
    let needs_email = matches!(problem, Problem::Refused(Refusal::EmailNeeded));
    let asks_for_email = keep(
        "asks_for_email",
        needs_email || !fields.typed("email").is_empty(),
    );
    let may_be_spent = keep("may_be_spent", proof == ProofState::Unknown);
    form::or_again(Err(problem), page, fields, |form| ConfirmPage {
        page,
        form,
        kind,
        token_hash: fields.typed("token_hash"),
        link_context: fields.typed("postmark"),
        signed_in_as: None,
        is_own_link: false,
        asks_for_email,
        may_be_spent,
    })
}

pub async fn submit_code(
    page: &Page,
    logins: &Logins,
    fields: &Submission,
    kind: MailKind,
) -> Reply {
    let outcome = async {
        let (email, code) = (fields.email()?, fields.required_secret("code")?);
        let context = login_context(page, fields.within_limit()?);
        let step = logins.with_mail_code(kind, &email, code, &context).await?;
        advance(page, fields, step)
    };
    match outcome.await {
        Err(problem) if proof_after(&problem).was_right() => {
            notice::show_at(page, "/login", &[]);
            explain_failed_link(page, &Form::new(page, fields)?, Some(kind), &problem)
        }
        outcome => form::or_again(outcome, page, fields, |form| {
            CodePage::keep(page, kind);
            CodePage { page, form, kind }
        }),
    }
}
