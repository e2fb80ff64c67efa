//! `/auth/confirm`: spending a mailed link or code. Only a POST does, so neither a mail scanner nor
//! a stranger's link signs anyone in.

use askama::Template;

use super::{
    flow::Flow,
    mail_pages::{CodePage, explain_failed_link},
    step::advance,
};
use crate::{
    refusal::ProofState,
    supabase::MailKind,
    web::{
        form::{self, Form},
        page::Page,
        problem::Problem,
        request::Fields,
        routes::Reply,
        submission::Submission,
    },
};

#[derive(Template)]
#[template(path = "confirm.html")]
struct ConfirmPage<'a> {
    page: &'a Page,
    form: Form,
    kind: MailKind,
    token_hash: &'a str,
    signed_in_as: Option<String>,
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

pub async fn show(page: Page) -> Reply {
    page.service.require_supabase()?;
    let query = Fields::of_query(&page.request);
    let carried = Flow::carried_by(query.typed("redirect_to"), &page.service.site);
    let form = Form::new(&page, carried.as_ref().unwrap_or(&query))?;
    let (kind, token_hash) = (
        MailKind::parse(query.typed("type")),
        query.typed("token_hash"),
    );
    match kind.filter(|_| !token_hash.is_empty()) {
        Some(kind) => {
            let signed_in_as = page.signed_in_as().await;
            form::show(&ConfirmPage {
                page: &page,
                form,
                kind,
                token_hash,
                signed_in_as,
            })
        }
        None => explain_failed_link(&page, &form, kind, &Problem::IncompleteLink),
    }
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let (logins, context) = (&page.service.logins, page.login_context(&fields));
    let kind = MailKind::parse(fields.typed("type")).ok_or(Problem::IncompleteLink)?;
    let link = fields.secret("token_hash")?;
    let outcome = async {
        fields.within_limit()?;
        let step = match link {
            Some(token_hash) => logins.with_mail_link(kind, token_hash, &context).await?,
            None => {
                let (email, code) = (fields.email()?, fields.required_secret("code")?);
                logins.with_mail_code(kind, &email, code, &context).await?
            }
        };
        advance(&page, &fields, step)
    };
    let (page, token_hash) = (&page, fields.typed("token_hash"));
    match (outcome.await, link) {
        (outcome, None) => {
            form::or_again(outcome, page, &fields, |form| CodePage { page, form, kind })
        }
        // The link may still be good, so its button is offered again.
        (Err(Problem::Refused(refusal)), _)
            if refusal.consequences().proof == ProofState::Unknown =>
        {
            form::or_again(Err(refusal.into()), page, &fields, |form| ConfirmPage {
                page,
                form,
                kind,
                token_hash,
                signed_in_as: None,
            })
        }
        (Err(problem), _) => {
            explain_failed_link(page, &Form::new(page, &fields)?, Some(kind), &problem)
        }
        (signed_in, _) => signed_in,
    }
}
