//! What the routes of mailed links share: where to ask for a mail, the page that takes its code,
//! and the page for a link that failed.

use crate::{domain::refusal::ProofState, infra::supabase::MailKind, web::routes::prelude::*};

/// The page on which to ask for a mail of this kind, or for one that takes its place.
pub fn mail_form_path(kind: MailKind) -> &'static str {
    match kind {
        MailKind::SignIn => "/magic",
        MailKind::SignUp => "/signup",
        MailKind::Recovery | MailKind::Invitation => "/recover",
    }
}

pub fn is_offered(kind: MailKind, page: &Page) -> bool {
    page.require_supabase().is_ok()
        && match kind {
            MailKind::SignIn => page.flows.mail_sign_in,
            MailKind::SignUp => page.flows.sign_up,
            MailKind::Recovery | MailKind::Invitation => true,
        }
}

/// Says that a mail is on its way, and takes its code.
#[derive(Template)]
#[template(path = "mail_code.html")]
pub struct CodePage<'a> {
    pub page: &'a Page,
    pub form: Form,
    pub kind: MailKind,
}

/// What has become of the link or code of a request that met this problem.
pub fn proof_after(problem: &Problem) -> ProofState {
    match problem {
        Problem::Refused(refusal) => refusal.consequences().proof,
        Problem::InvalidEmail => ProofState::Unspent,
        _ => ProofState::Rejected,
    }
}

/// Says why a link did not work, and leads to where a new one can be had, if that would help.
pub fn explain_failed_link(
    page: &Page,
    form: &Form,
    kind: Option<MailKind>,
    problem: &Problem,
) -> Reply {
    let kind = match problem {
        // The link has confirmed its account, and a recovery is offered on every site.
        Problem::Refused(Refusal::LinkOfOtherEmail) => Some(MailKind::Recovery),
        _ => kind.filter(|_| proof_after(problem) != ProofState::UserRefused),
    };
    let (url, label) = new_mail_button(page, form, kind);
    Ok(problem.explain_and_offer(page, url, label))
}

/// A URL and its label: the page that sends such a mail if there is one, else the login page.
pub fn new_mail_button(page: &Page, form: &Form, kind: Option<MailKind>) -> (String, String) {
    match kind.filter(|&kind| is_offered(kind, page)) {
        Some(kind) => (form.url_of(mail_form_path(kind)), page.say("mail-again")),
        None => (form.url_of("/login"), page.say("to-login")),
    }
}
