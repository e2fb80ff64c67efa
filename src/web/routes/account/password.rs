//! `/auth/password`: changing it, or choosing one after a login by mail.

use actix_web::HttpResponse;
use askama::Template;
use uuid::Uuid;

use super::{log_in_first, notice::AccountNotice, passkeys};
use crate::{
    auth::{
        account::{CurrentUser, FreshLogin, PasswordChange, Review},
        session::IssuedSession,
    },
    domain::{identity::Identity, refusal::Refusal},
    infra::supabase::Factor,
    web::{
        factor_prompt::FactorPrompt,
        form,
        form::Form,
        notice,
        page::{Page, see_other},
        problem::Problem,
        request::Fields,
        routes::{Reply, challenge, form_account::acting_user, signed_in},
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
    /// Only after a mail.
    review: Option<Review>,
    /// What was ticked in a form that was refused.
    kept: Vec<Uuid>,
    /// Only if the change also needs the second factor.
    prompt: Option<FactorPrompt>,
}

impl PasswordPage<'_> {
    fn title(&self) -> String {
        if self.came_by_mail {
            self.page.say("password-choose-title")
        } else {
            self.page.say("password-change-title")
        }
    }

    /// Whether this form verifies the user's email address.
    fn verifies(&self) -> bool {
        self.review.as_ref().is_some_and(|it| !it.is_verified)
    }

    fn keeps(&self, id: &Uuid) -> bool {
        self.kept.contains(id)
    }

    /// Asking for a text would empty the password fields, so they come after it.
    fn needs_text(&self) -> bool {
        self.prompt.as_ref().is_some_and(FactorPrompt::needs_text)
    }

    fn needs_key(&self) -> bool {
        self.prompt.as_ref().is_some_and(FactorPrompt::is_key)
    }
}

/// `None` if the session did not begin with a mail that lets it choose a password, or has done so.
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
    let sent = notice::Notice::of(&page.request, &page.service);
    let kept = sent.as_ref().map(|it| ticked(&it.fields));
    let query = sent.map_or_else(|| Fields::of_query(&page.request), |it| it.fields);
    let is_asked = !came_by_mail && !query.typed("factor").is_empty();
    form::show(&PasswordPage {
        page: &page,
        form: Form::of_query(&page)?,
        account: &user.identity,
        came_by_mail,
        review: review_if(came_by_mail, &page, &user).await?,
        kept: kept.unwrap_or_default(),
        prompt: prompt_if(is_asked, &page, &query, &user).await?,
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
    let outcome = match challenge::is_choice(&fields) {
        true => choose_factor(&page, &fields, &user).await,
        false => change(&page, &fields, &user, by_mail).await,
    };
    // The form must not come back without its list, so an outage gets the general page.
    if by_mail.is_some() && matches!(outcome, Err(Problem::Refused(Refusal::Outage(_)))) {
        return outcome;
    }
    let review = review_if(by_mail.is_some() && outcome.is_err(), &page, &user).await?;
    let prompt = prompt_if(needs_factor(&outcome, &fields), &page, &fields, &user).await?;
    if let Some(prompt) = &prompt {
        notice::keep_field(&page, "factor", &prompt.chosen.id.to_string());
    }
    form::or_again(outcome, &page, &fields, |form| PasswordPage {
        page: &page,
        form,
        account: &user.identity,
        came_by_mail: by_mail.is_some(),
        review,
        kept: ticked(&fields),
        prompt,
    })
}

async fn review_if(
    is_asked: bool,
    page: &Page,
    user: &CurrentUser,
) -> Result<Option<Review>, Refusal> {
    match is_asked {
        true => page.service.accounts.review(user).await.map(Some),
        false => Ok(None),
    }
}

async fn prompt_if(
    is_asked: bool,
    page: &Page,
    fields: &Fields,
    user: &CurrentUser,
) -> Result<Option<FactorPrompt>, Refusal> {
    if !is_asked {
        return Ok(None);
    }
    let factors = page.service.accounts.factors(user).await?;
    let usable = factors.usable().unwrap_or_default();
    Ok(FactorPrompt::new(page, usable, fields.typed("factor")))
}

async fn choose_factor(page: &Page, fields: &Submission, user: &CurrentUser) -> Reply {
    let accounts = &page.service.accounts;
    let factors = accounts.factors(user).await?;
    let issue = async |factor: &Factor| accounts.challenge(user, factor).await;
    challenge::choose(page, fields, factors.usable()?, "/password", issue).await
}

/// The passkeys and linked accounts that the user keeps.
fn ticked(fields: &Fields) -> Vec<Uuid> {
    let fields = fields.exposed().into_iter();
    let ticked = fields.filter(|(name, _)| *name == "keep");
    ticked.filter_map(|(_, id)| id?.parse().ok()).collect()
}

async fn choose(page: &Page, fields: &Submission, login: FreshLogin<'_>) -> Reply {
    let (accounts, site) = (&page.service.accounts, &page.service.site);
    let password =
        (!fields.is_ticked("without_password")).then(|| fields.required_secret("password"));
    let keep = ticked(fields);
    for id in &keep {
        notice::keep_field(page, "keep", &id.to_string());
    }
    let session = accounts
        .choose_credentials(login, password.transpose()?, &keep)
        .await?;
    page.login_cookie().note_new_password();
    let onward = see_other(&fields.return_url(site).via_hand_over(site));
    signed_in::with_cookie(onward, &session, page)
}

async fn change(
    page: &Page,
    fields: &Submission,
    user: &CurrentUser,
    by_mail: Option<FreshLogin<'_>>,
) -> Reply {
    let accounts = &page.service.accounts;
    fields.within_limit()?;
    if let Some(login) = by_mail {
        return choose(page, fields, login).await;
    }
    let new = fields.required_secret("password")?;
    let current = fields.required_secret("current_password")?;
    let second_factor = challenge::has_answer(fields)
        .then(|| challenge::answer(page, fields))
        .transpose()?;
    let captcha = fields.captcha_token();
    let change = PasswordChange {
        current,
        new,
        captcha: captcha.as_ref(),
        second_factor,
    };
    let session = accounts.change_password(user, change).await?;
    page.login_cookie().forget_challenges();
    let onward = AccountNotice::PasswordChanged.redirect(page);
    go_on(onward, &session, page, fields).await
}

/// Gives the browser the session's new id. A user who has passkeys sees those first.
async fn go_on(
    onward: HttpResponse,
    session: &IssuedSession,
    page: &Page,
    fields: &Fields,
) -> Reply {
    let user = CurrentUser {
        session: session.id.clone(),
        identity: session.identity.clone(),
        actor: page.actor(),
        browser: None,
    };
    let review = passkeys::review(page, fields, &user).await;
    signed_in::with_cookie(review.unwrap_or(onward), session, page)
}

/// Whether the form is shown again with the second factor. An outage is not waited for twice.
fn needs_factor(outcome: &Reply, fields: &Submission) -> bool {
    match outcome {
        Ok(_) | Err(Problem::Refused(Refusal::Outage(_))) => false,
        Err(Problem::Refused(Refusal::CodeNeeded)) => true,
        Err(_) => challenge::has_answer(fields) || challenge::is_choice(fields),
    }
}
