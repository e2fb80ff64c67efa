//! `/auth/confirm`: spending a mailed link or code. Only a POST does, so neither a mail scanner nor
//! a stranger's link signs anyone in.

use askama::Template;

use super::{Reply, arrival, callback::Trip, mail::Wish};
use crate::{
    login::Refusal,
    supabase::LinkKind,
    web::{
        form::{self, Form},
        page::Page,
        problem::Problem,
        request::{Fields, Submission},
    },
};

#[derive(Template)]
#[template(path = "confirm.html")]
struct ConfirmPage<'a> {
    page: &'a Page,
    form: Form,
    kind: LinkKind,
    token_hash: &'a str,
    signed_in_as: Option<String>,
}

impl ConfirmPage<'_> {
    fn title(&self) -> String {
        match self.kind {
            LinkKind::SignIn => self.page.say("confirm-sign-in"),
            LinkKind::SignUp => self.page.say("confirm-sign-up"),
            LinkKind::Invitation => self.page.say("confirm-invitation"),
            LinkKind::Recovery => self.page.say("recover-title"),
        }
    }
}

/// Says that a mail is on its way, and takes its code.
#[derive(Template)]
#[template(path = "mail_code.html")]
pub struct CodePage<'a> {
    pub page: &'a Page,
    pub form: Form,
    pub kind: LinkKind,
}

pub async fn show(page: Page) -> Reply {
    page.service.logins.supabase()?;
    let query = Fields::of_query(&page.request);
    let carried = Trip::carried_by(query.typed("redirect_to"), &page.service.site);
    let form = Form::new(&page, carried.as_ref().unwrap_or(&query))?;
    let (kind, token_hash) = (
        LinkKind::parse(query.typed("type")),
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
        None => dead_end(&page, &form, kind, &Problem::IncompleteLink),
    }
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let (logins, visitor) = (&page.service.logins, page.visitor(&fields));
    let kind = LinkKind::parse(fields.typed("type")).ok_or(Problem::IncompleteLink)?;
    let link = fields.secret("token_hash")?;
    let outcome = async {
        fields.within_limit()?;
        let step = match link {
            Some(token_hash) => logins.with_mail_link(kind, token_hash, &visitor).await?,
            None => {
                let (email, code) = (fields.email()?, fields.required_secret("code")?);
                logins.with_mail_code(kind, &email, code, &visitor).await?
            }
        };
        arrival::advance(&page, &fields, step)
    };
    let (page, token_hash) = (&page, fields.typed("token_hash"));
    match (outcome.await, link) {
        (outcome, None) => {
            form::or_again(outcome, page, &fields, |form| CodePage { page, form, kind })
        }
        // Nobody judged the link, so the button may yet work.
        (Err(problem @ Problem::Refused(Refusal::TooMany { .. } | Refusal::Outage(_))), _) => {
            form::or_again(Err(problem), page, &fields, |form| ConfirmPage {
                page,
                form,
                kind,
                token_hash,
                signed_in_as: None,
            })
        }
        (Err(problem), _) => dead_end(page, &Form::new(page, &fields)?, Some(kind), &problem),
        (signed_in, _) => signed_in,
    }
}

/// Says why a link is no good, and leads to where a new one can be had.
pub fn dead_end(page: &Page, form: &Form, kind: Option<LinkKind>, problem: &Problem) -> Reply {
    let another_may_help = !matches!(
        problem,
        Problem::Refused(Refusal::NotAdmitted | Refusal::UnsupportedFactor)
    );
    let wish = kind
        .map(Wish::to_replace)
        .filter(|wish| another_may_help && wish.is_offered(page));
    Ok(match wish {
        Some(wish) => {
            problem.explain_and_offer(page, form.link(wish.path()), page.say("mail-again"))
        }
        None => problem.explain_and_offer(page, form.link("/login"), page.say("to-login")),
    })
}
