//! `/auth/password`: changing it, or choosing one after a recovery mail or an invitation.

use askama::Template;

use super::{log_in_first, notice::Notice};
use crate::{
    access::Identity,
    account::{CurrentUser, Factors, FreshLogin, PasswordChange},
    refusal::Refusal,
    supabase::Factor,
    web::{
        form::{self, Form},
        page::{Page, see_other},
        problem::Problem,
        routes::{Reply, challenge, form_account::acting_user},
        submission::Submission,
    },
};

#[derive(Template)]
#[template(path = "password.html")]
struct PasswordPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    came_by_mail: bool,
    /// Empty unless the change also needs a code.
    authenticators: Vec<Factor>,
    chosen: &'a str,
}

impl PasswordPage<'_> {
    fn title(&self) -> String {
        if self.came_by_mail {
            self.page.say("password-choose-title")
        } else {
            self.page.say("password-change-title")
        }
    }
}

/// `None` if the session did not begin with a recovery mail or an invitation, or has used it.
async fn login_by_mail<'a>(
    page: &Page,
    user: &'a CurrentUser,
) -> Result<Option<FreshLogin<'a>>, Refusal> {
    let Some(deadline) = page.login_cookie().new_password_deadline(&user.session) else {
        return Ok(None);
    };
    let accounts = &page.service.accounts;
    accounts.fresh_login_by_mail(user, deadline).await.map(Some)
}

pub async fn show(page: Page) -> Reply {
    let Some(user) = page.current_user().await? else {
        return log_in_first(&page);
    };
    user.require_own_credentials()?;
    let came_by_mail = match login_by_mail(&page, &user).await {
        Err(Refusal::StaleLogin) => false,
        login => login?.is_some(),
    };
    form::show(&PasswordPage {
        page: &page,
        form: Form::of_query(&page)?,
        account: &user.identity,
        came_by_mail,
        authenticators: Vec::new(),
        chosen: "",
    })
}

pub async fn submit(page: Page, fields: Submission) -> Reply {
    let user = acting_user(&page, &fields).await?;
    let by_mail = match login_by_mail(&page, &user).await {
        Err(Refusal::StaleLogin) if fields.typed("current_password").is_empty() => {
            // Only a new mail helps someone who does not know their password.
            let recover = Form::new(&page, &fields)?.link("/recover");
            let problem = Problem::from(Refusal::StaleLogin);
            return Ok(problem.explain_and_offer(&page, recover, page.say("mail-again")));
        }
        Err(Refusal::StaleLogin) => None,
        login => login?,
    };
    let outcome = change(&page, &fields, &user, by_mail).await;
    let factors = if needs_code(&outcome, &fields) {
        page.service.accounts.factors(&user).await?
    } else {
        Factors::None
    };
    form::or_again(outcome, &page, &fields, |form| PasswordPage {
        page: &page,
        form,
        account: &user.identity,
        came_by_mail: by_mail.is_some(),
        authenticators: factors.authenticators().to_vec(),
        chosen: fields.typed("factor"),
    })
}

async fn change(
    page: &Page,
    fields: &Submission,
    user: &CurrentUser,
    by_mail: Option<FreshLogin<'_>>,
) -> Reply {
    let accounts = &page.service.accounts;
    let new = fields.within_limit()?.required_secret("password")?;
    if let Some(login) = by_mail {
        accounts.choose_password(login, new).await?;
        page.login_cookie().note_new_password();
        let site = &page.service.site;
        return Ok(see_other(&fields.return_url(site).via_hand_over(site)));
    }
    let current = fields.required_secret("current_password")?;
    let code = has_code(fields)
        .then(|| challenge::code(fields))
        .transpose()?;
    let captcha = fields.captcha_token();
    let change = PasswordChange {
        current,
        new,
        captcha: captcha.as_ref(),
        code,
    };
    accounts.change_password(user, change).await?;
    Ok(Notice::PasswordChanged.redirect(page))
}

fn has_code(fields: &Submission) -> bool {
    !fields.typed("code").is_empty()
}

/// Whether the form is shown again with a field for a code. An outage is not waited for twice.
fn needs_code(outcome: &Reply, fields: &Submission) -> bool {
    match outcome {
        Ok(_) | Err(Problem::Refused(Refusal::Outage(_))) => false,
        Err(Problem::Refused(Refusal::CodeNeeded)) => true,
        Err(_) => has_code(fields),
    }
}
