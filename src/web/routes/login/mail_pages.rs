//! What the routes of mailed links share: where to ask for a mail, the page that takes its code,
//! and the page for a link that failed.

use crate::{
    domain::refusal::ProofState,
    infra::supabase::MailKind,
    web::{pages::notice, routes::prelude::*},
};

/// The page on which to ask for a mail of this kind, or for one that takes its place.
pub fn mail_form_path(kind: MailKind) -> &'static str {
    match kind {
        MailKind::SignIn => "/magic",
        MailKind::SignUp => "/signup",
        MailKind::Recovery | MailKind::Invitation => "/recover",
    }
}

/// The page on which to ask for a link in place of one of this kind. A second sign-up sends nothing
/// to an account that is confirmed, but a sign-in mail and a recovery go to any account.
pub fn new_mail_path(kind: MailKind, page: &Page) -> &'static str {
    let signs_in = matches!(kind, MailKind::SignIn | MailKind::SignUp);
    mail_form_path(match signs_in && is_offered(MailKind::SignIn, page) {
        true => MailKind::SignIn,
        false => MailKind::Recovery,
    })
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

impl CodePage<'_> {
    /// Has this page shown by the GET of the form that asks for such a mail.
    pub fn keep(page: &Page, kind: MailKind) {
        notice::show_at(page, mail_form_path(kind), &[]);
        notice::keep_field(page, "code_of", kind.as_str());
        notice::keep_fields_longer(page);
    }

    /// The kind of mail, if a notice's `fields` are for this page.
    pub fn kept_kind(fields: &Fields) -> Option<MailKind> {
        MailKind::parse(fields.typed("code_of"))
    }

    fn new_link(&self) -> String {
        self.form.url_of(new_mail_path(self.kind, self.page))
    }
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
    let (path, label) = match kind {
        Some(kind) => (new_mail_path(kind, page), page.say("mail-again")),
        None => ("/login", page.say("to-login")),
    };
    Ok(problem.explain_and_offer(page, form.url_of(path), label))
}
