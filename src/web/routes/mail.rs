//! `/auth/magic`, `/auth/recover` and `/auth/signup`: asking for a mail.

use askama::Template;

use super::{Reply, callback::Trip, confirm::CodePage};
use crate::{
    supabase::{Letter, LinkKind},
    web::{
        form::{self, Form},
        page::Page,
        problem::Problem,
        request::Submission,
    },
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Wish {
    SignIn,
    Recovery,
    SignUp,
}

impl Wish {
    pub fn path(self) -> &'static str {
        match self {
            Self::SignIn => "/magic",
            Self::Recovery => "/recover",
            Self::SignUp => "/signup",
        }
    }

    /// Where to ask for another link of this kind.
    pub fn to_replace(kind: LinkKind) -> Self {
        match kind {
            LinkKind::SignIn => Self::SignIn,
            LinkKind::SignUp => Self::SignUp,
            LinkKind::Recovery | LinkKind::Invitation => Self::Recovery,
        }
    }

    pub fn is_offered(self, page: &Page) -> bool {
        let logins = &page.service.logins;
        logins.supabase.is_some()
            && match self {
                Self::SignIn => logins.settings.mail_sign_in,
                Self::Recovery => true,
                Self::SignUp => logins.settings.sign_up,
            }
    }
}

#[derive(Template)]
#[template(path = "mail.html")]
struct MailPage<'a> {
    page: &'a Page,
    form: Form,
    wish: Wish,
}

impl MailPage<'_> {
    fn title(&self) -> String {
        match self.wish {
            Wish::SignIn => self.page.say("magic-title"),
            Wish::Recovery => self.page.say("recover-title"),
            Wish::SignUp => self.page.say("signup-title"),
        }
    }
}

pub async fn show(page: Page, wish: Wish) -> Reply {
    if !wish.is_offered(&page) {
        return Err(Problem::NotFound);
    }
    form::show(&MailPage {
        page: &page,
        form: Form::of_query(&page)?,
        wish,
    })
}

pub async fn submit(page: Page, fields: Submission, wish: Wish) -> Reply {
    if !wish.is_offered(&page) {
        return Err(Problem::NotFound);
    }
    let outcome = request(&page, &fields, wish).await;
    form::or_again(outcome, &page, &fields, |form| MailPage {
        page: &page,
        form,
        wish,
    })
}

async fn request(page: &Page, fields: &Submission, wish: Wish) -> Reply {
    let (logins, email) = (&page.service.logins, fields.within_limit()?.email()?);
    let letter = match wish {
        Wish::SignIn => Letter::SignIn {
            may_create_account: logins.settings.sign_up,
        },
        Wish::Recovery => Letter::Recovery,
        Wish::SignUp => Letter::SignUp {
            password: fields.required_secret("password")?.clone(),
        },
    };
    let (kind, form) = (letter.kind(), Form::new(page, fields)?);
    let verifier = page.login_cookie().mail_verifier_or_new()?;
    let callback = Trip::Mail(kind).callback_url(&form);
    logins
        .request_mail(letter, &email, verifier, callback, &page.actor())
        .await?;

    if wish == Wish::SignUp && confirms_without_mail(page).await {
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
