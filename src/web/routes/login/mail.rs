//! `/auth/magic`, `/auth/recover` and `/auth/signup`: asking for a mail, and typing its code.

use super::{
    confirm::submit_code,
    flow::Flow,
    mail_pages::{CodePage, is_offered, mail_form_path},
    step::login_context,
};
use crate::{
    auth::login::{Logins, MailOutcome},
    infra::supabase::{MailKind, MailRequest},
    web::{
        login_cookie::SIGN_UP,
        pages::notice::{self, Notice},
        routes::prelude::*,
    },
};

#[derive(Template)]
#[template(path = "mail.html")]
struct MailPage<'a> {
    page: &'a Page,
    form: Form,
    kind: MailKind,
    signed_in_as: Option<String>,
    /// Whether an earlier mail may have arrived, whose code can be typed in place of a new request.
    takes_code: bool,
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

pub async fn show(page: Page, visitor: Visitor, logins: State<Logins>, kind: MailKind) -> Reply {
    let (page, form) = (&page, Form::of_query(&page)?);
    let kept = Notice::of(page).map(|it| it.fields).unwrap_or_default();
    if let Some(kind) = CodePage::kept_kind(&kept) {
        return show_sent(page, &logins, form, kind).await;
    }
    if !is_offered(kind, page) {
        return Err(Problem::NotFound);
    }
    // Someone who is signed in may well come for a recovery, or to get a token.
    let is_needless = kind != MailKind::Recovery && form.for_token.is_none();
    let signed_in_as = match is_needless && form.error.is_none() {
        true => visitor.signed_in_as().await,
        false => None,
    };
    form::show(&MailPage {
        page,
        form,
        kind,
        signed_in_as,
        takes_code: kept.is_ticked("takes_code"),
    })
}

pub async fn submit(
    page: Page,
    logins: State<Logins>,
    fields: Submission,
    kind: MailKind,
) -> Reply {
    let page = &page;
    if let Some(kind) = MailKind::parse(fields.typed("type"))
        && !fields.typed("code").is_empty()
    {
        page.require_supabase()?;
        return submit_code(page, &logins, &fields, kind).await;
    }
    if !is_offered(kind, page) {
        return Err(Problem::NotFound);
    }
    let outcome = request(page, &logins, &fields, kind).await;
    let takes_code = matches!(outcome, Err(Problem::MailTooSoon(_) | Problem::MailInDoubt));
    if takes_code {
        notice::keep_field(page, "takes_code", "on");
        notice::keep_fields_longer(page);
    }
    form::or_again(outcome, page, &fields, |form| MailPage {
        page,
        form,
        kind,
        signed_in_as: None,
        takes_code,
    })
}

async fn request(page: &Page, logins: &Logins, fields: &Submission, kind: MailKind) -> Reply {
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
    match logins.request_mail(mail, &context).await? {
        MailOutcome::Requested(Some(sign_up)) => page.login_cookie().set(SIGN_UP, &sign_up)?,
        MailOutcome::Requested(None) => {}
        MailOutcome::TooSoon(wait) => return Err(Problem::MailTooSoon(wait)),
        MailOutcome::InDoubt => return Err(Problem::MailInDoubt),
    }
    CodePage::keep(page, kind);
    show_sent(page, logins, form, kind).await
}

async fn show_sent(page: &Page, logins: &Logins, form: Form, kind: MailKind) -> Reply {
    match form.error.is_some() || logins.sends_mail(kind).await {
        true => form::show(&CodePage { page, form, kind }),
        false => form::show(&SignedUpPage { page, form }),
    }
}

#[derive(Template)]
#[template(path = "signed_up.html")]
struct SignedUpPage<'a> {
    page: &'a Page,
    form: Form,
}
