//! `/auth/magic`, `/auth/recover` and `/auth/signup`: asking for a mail.

use super::{
    flow::Flow,
    mail_pages::{CodePage, is_offered, mail_form_path},
    step::login_context,
};
use crate::{
    auth::login::Logins,
    infra::supabase::{MailKind, MailRequest},
    web::{login_cookie::SIGN_UP, routes::prelude::*, service::OptionalSupabase},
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

pub async fn show(page: Page, supabase: State<OptionalSupabase>, kind: MailKind) -> Reply {
    if !is_offered(kind, &page) {
        return Err(Problem::NotFound);
    }
    let form = Form::of_query(&page)?;
    // Only the notice of a form that was sent fills in the address.
    if form.error.is_none() && !form.email.is_empty() {
        return show_sent(&page, &supabase, form, kind).await;
    }
    let page = &page;
    form::show(&MailPage { page, form, kind })
}

pub async fn submit(
    page: Page,
    logins: State<Logins>,
    supabase: State<OptionalSupabase>,
    fields: Submission,
    kind: MailKind,
) -> Reply {
    if !is_offered(kind, &page) {
        return Err(Problem::NotFound);
    }
    let page = &page;
    let outcome = request(page, &logins, &supabase, &fields, kind).await;
    form::or_again(outcome, page, &fields, |form| MailPage { page, form, kind })
}

async fn request(
    page: &Page,
    logins: &Logins,
    supabase: &OptionalSupabase,
    fields: &Submission,
    kind: MailKind,
) -> Reply {
    let to = fields.within_limit()?.email()?;
    let password = (kind == MailKind::SignUp).then(|| fields.required_secret("password"));
    let password = password.transpose()?.cloned();
    let form = Form::new(page, fields)?;
    let link_context = logins.link_context(&to, clock::now())?;
    let callback = Flow::Mail(kind).callback_url(&form, &page.site);
    let mail = MailRequest {
        kind,
        to,
        password,
        may_create_account: page.flows.sign_up,
        callback: format!("{callback}&postmark={link_context}"),
        verifier: page.login_cookie().mail_verifier_or_new()?,
    };
    let context = login_context(page, fields);
    // An earlier sign-up in this browser may have been someone else's.
    page.login_cookie().take(SIGN_UP);
    if let Some(sign_up) = logins.request_mail(mail, &context).await? {
        page.login_cookie().set(SIGN_UP, &sign_up)?;
    }
    show_sent(page, supabase, form, kind).await
}

async fn show_sent(page: &Page, supabase: &OptionalSupabase, form: Form, kind: MailKind) -> Reply {
    if kind == MailKind::SignUp
        && let Some(client) = &supabase.client
        && client.project().await.is_ok_and(|it| it.mailer_autoconfirm)
    {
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
