//! `/auth/magic`, `/auth/recover` and `/auth/signup`: asking for a mail.

use askama::Template;

use super::{
    flow::Flow,
    mail_pages::{CodePage, is_offered, mail_form_path},
};
use crate::{
    infra::{
        clock,
        supabase::{MailKind, MailRequest},
    },
    web::{form, form::Form, page::Page, problem::Problem, routes::Reply, submission::Submission},
};

#[derive(Template)]
#[template(path = "mail.html")]
struct MailPage<'a> {
    page: &'a Page,
    form: Form,
    kind: MailKind,
}

impl MailPage<'_> {
    fn title(&self) -> String {
        match self.kind {
            MailKind::SignIn => self.page.say("magic-title"),
            MailKind::Recovery | MailKind::Invitation => self.page.say("recover-title"),
            MailKind::SignUp => self.page.say("signup-title"),
        }
    }
}

pub async fn show(page: Page, kind: MailKind) -> Reply {
    if !is_offered(kind, &page) {
        return Err(Problem::NotFound);
    }
    let form = Form::of_query(&page)?;
    // Only the notice of a form that was sent fills in the address.
    if form.error.is_none() && !form.email.is_empty() {
        return show_sent(&page, form, kind).await;
    }
    form::show(&MailPage {
        page: &page,
        form,
        kind,
    })
}

pub async fn submit(page: Page, fields: Submission, kind: MailKind) -> Reply {
    if !is_offered(kind, &page) {
        return Err(Problem::NotFound);
    }
    let outcome = request(&page, &fields, kind).await;
    form::or_again(outcome, &page, &fields, |form| MailPage {
        page: &page,
        form,
        kind,
    })
}

async fn request(page: &Page, fields: &Submission, kind: MailKind) -> Reply {
    let to = fields.within_limit()?.email()?;
    let password = (kind == MailKind::SignUp).then(|| fields.required_secret("password"));
    let password = password.transpose()?.cloned();
    let form = Form::new(page, fields)?;
    let postmark = page.service.logins.link_context(&to, clock::now())?;
    let mail = MailRequest {
        kind,
        to,
        password,
        may_create_account: page.service.flows.sign_up,
        callback: format!(
            "{}&postmark={postmark}",
            Flow::Mail(kind).callback_url(&form)
        ),
        verifier: page.login_cookie().mail_verifier_or_new()?,
    };
    let (logins, context) = (&page.service.logins, page.login_context(fields));
    // An earlier sign-up in this browser may have been someone else's.
    page.login_cookie().forget_sign_up();
    if let Some(sign_up) = logins.request_mail(mail, &context).await? {
        page.login_cookie().keep_sign_up(&sign_up)?;
    }
    show_sent(page, form, kind).await
}

async fn show_sent(page: &Page, form: Form, kind: MailKind) -> Reply {
    if kind == MailKind::SignUp && confirms_without_mail(page).await {
        return form::show(&SignedUpPage { page, form });
    }
    form::show(&CodePage { page, form, kind })
}

#[derive(Template)]
#[template(path = "signed_up.html")]
struct SignedUpPage<'a> {
    page: &'a Page,
    form: Form,
}

async fn confirms_without_mail(page: &Page) -> bool {
    match &page.service.supabase {
        Some(supabase) => supabase
            .project()
            .await
            .is_ok_and(|project| project.mailer_autoconfirm),
        None => false,
    }
}
