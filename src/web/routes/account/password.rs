//! `/auth/password`: changing it, or choosing one after a login by mail.

use uuid::Uuid;

use super::{AccountForm, log_in_first, notice::AccountNotice, passkeys, warnings};
use crate::{
    auth::account::{Accounts, CurrentUser, FreshLogin, OtherSessions, PasswordChange, Review},
    domain::identity::Identity,
    infra::supabase::Factor,
    web::{
        login_cookie::NEW_PASSWORD,
        pages::{factor_prompt::FactorPrompt, notice},
        routes::{challenge, prelude::*, signed_in},
    },
};

const PATH: &str = "/password";

#[derive(Template)]
#[template(path = "password.html")]
struct PasswordPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    came_by_mail: bool,
    others: OtherSessions,
    /// The passkeys and linked accounts to keep or remove. Only a login by mail shows them.
    review: Option<Review>,
    /// What was ticked in a form that was refused.
    kept: Vec<Uuid>,
    /// Present only if the change also needs the second factor.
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

    /// Whether the user may have a password, which they can keep or remove while they verify.
    fn may_keep_password(&self) -> bool {
        self.verifies() && self.review.as_ref().is_some_and(|it| !it.is_invited)
    }

    fn effects(&self) -> String {
        warnings(
            self.page,
            self.others,
            "password-text",
            "tokens-end-with-password",
        )
        .join(" ")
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
    accounts: &Accounts,
    user: &'a CurrentUser,
) -> Result<Option<FreshLogin<'a>>, Refusal> {
    let Some(deadline) = page.login_cookie().new_password_deadline(&user.session) else {
        return Ok(None);
    };
    accounts.fresh_login_by_mail(user, deadline).await.map(Some)
}

pub async fn show(page: Page, visitor: Visitor, accounts: State<Accounts>) -> Reply {
    if let Some(notice @ (AccountNotice::PasswordSaved | AccountNotice::PasswordRemoved)) =
        AccountNotice::of(&page)
    {
        return notice.show(
            &page,
            page.query()
                .return_url(&page.site)
                .via_hand_over(&page.site),
        );
    }
    let Some(user) = visitor.current_user().await? else {
        return log_in_first(&page);
    };
    user.require_own_credentials()?;
    let came_by_mail = match login_by_mail(&page, &accounts, &user).await {
        Err(Refusal::StaleLogin) => false,
        login => login?.is_some(),
    };
    let sent = notice::Notice::of(&page);
    let kept = sent.as_ref().map(|it| ticked(&it.fields));
    let query = sent.map_or_else(|| page.query(), |it| it.fields);
    let is_asked = !came_by_mail && !query.typed("factor").is_empty();
    form::show(&PasswordPage {
        page: &page,
        form: Form::of_query(&page)?,
        account: &user.identity,
        came_by_mail,
        others: accounts.other_sessions(&user).await,
        review: review_if(came_by_mail, &accounts, &user).await?,
        kept: kept.unwrap_or_default(),
        prompt: prompt_if(is_asked, &page, &accounts, &query, &user).await?,
    })
}

pub async fn submit(sent: AccountForm) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    let user = sent.user().await?;
    let by_mail = match login_by_mail(page, accounts, &user).await {
        Err(Refusal::StaleLogin) if fields.typed("current_password").is_empty() => {
            // Only a new mail helps someone who does not know their password.
            let recover = Form::new(page, fields)?.url_of("/recover");
            let problem = Problem::from(Refusal::StaleLogin);
            return Ok(problem.explain_and_offer(page, recover, page.say("mail-again")));
        }
        Err(Refusal::StaleLogin) => None,
        login => login?,
    };
    let outcome = match challenge::is_choice(fields) {
        true => choose_factor(&sent, &user).await,
        false => change(&sent, &user, by_mail).await,
    };
    let others = match &outcome {
        Ok(_) => return outcome,
        Err(problem) if needs_own_page(problem, by_mail.is_some()) => {
            return explain_on_own_page(problem, &sent, &user, by_mail.is_some()).await;
        }
        Err(Problem::Refused(Refusal::Outage(_))) => OtherSessions::UNKNOWN,
        Err(_) => accounts.other_sessions(&user).await,
    };
    let review = review_if(by_mail.is_some(), accounts, &user).await?;
    let is_asked = needs_factor(&outcome, fields);
    let prompt = prompt_if(is_asked, page, accounts, fields, &user).await?;
    if let Some(prompt) = &prompt {
        notice::keep_field(page, "factor", &prompt.chosen.id.to_string());
    }
    form::or_again(outcome, page, fields, |form| PasswordPage {
        page,
        form,
        account: &user.identity,
        came_by_mail: by_mail.is_some(),
        others,
        review,
        kept: ticked(fields),
        prompt,
    })
}

/// The form does not come back once the password may have changed, nor without the list that a
/// login by mail needs from Supabase.
fn needs_own_page(problem: &Problem, came_by_mail: bool) -> bool {
    match problem {
        Problem::Refused(Refusal::PasswordChangeUnknown | Refusal::ChangeInterrupted) => true,
        Problem::Refused(Refusal::Outage(_)) => came_by_mail,
        _ => false,
    }
}

async fn explain_on_own_page(
    problem: &Problem,
    sent: &AccountForm,
    user: &CurrentUser,
    came_by_mail: bool,
) -> Reply {
    let (page, onward) = (&sent.page, if came_by_mail { PATH } else { "/account" });
    let onward = Form::new(page, &sent.fields)?.url_of(onward);
    let response = problem.explain_and_offer(page, onward, page.say("continue"));
    // A thief may have a copy of the cookie. A login by mail has a new one, and needs it to try again.
    if matches!(problem, Problem::Refused(Refusal::PasswordChangeUnknown))
        && !came_by_mail
        && let Some(session) = sent.accounts.replace_session_id(user).await
    {
        return signed_in::with_cookie(response, &session, page);
    }
    Ok(response)
}

async fn review_if(
    is_asked: bool,
    accounts: &Accounts,
    user: &CurrentUser,
) -> Result<Option<Review>, Refusal> {
    match is_asked {
        true => accounts.review(user).await.map(Some),
        false => Ok(None),
    }
}

async fn prompt_if(
    is_asked: bool,
    page: &Page,
    accounts: &Accounts,
    fields: &Fields,
    user: &CurrentUser,
) -> Result<Option<FactorPrompt>, Refusal> {
    if !is_asked {
        return Ok(None);
    }
    let factors = accounts.factors(user).await?;
    let usable = factors.usable().unwrap_or_default();
    Ok(FactorPrompt::new(page, usable, fields.typed("factor")))
}

async fn choose_factor(sent: &AccountForm, user: &CurrentUser) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    let factors = accounts.factors(user).await?;
    let issue = async |factor: &Factor| accounts.challenge(user, factor).await;
    challenge::choose(page, fields, factors.usable()?, PATH, issue).await
}

/// The passkeys and linked accounts that the user keeps.
fn ticked(fields: &Fields) -> Vec<Uuid> {
    let fields = fields.exposed().into_iter();
    let ticked = fields.filter(|(name, _)| *name == "keep");
    ticked.filter_map(|(_, id)| id?.parse().ok()).collect()
}

async fn choose(sent: &AccountForm, login: FreshLogin<'_>) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    let password =
        (!fields.is_ticked("without_password")).then(|| fields.required_secret("password"));
    let keep = ticked(fields);
    for id in &keep {
        notice::keep_field(page, "keep", &id.to_string());
    }
    let done = match password {
        Some(_) => AccountNotice::PasswordSaved,
        None => AccountNotice::PasswordRemoved,
    };
    let session = accounts
        .choose_credentials(login, password.transpose()?, &keep)
        .await?;
    page.login_cookie().take(NEW_PASSWORD);
    page.login_cookie().note_sign_in(clock::now())?;
    signed_in::with_cookie(done.redirect_to(PATH, page, fields), &session, page)
}

async fn change(sent: &AccountForm, user: &CurrentUser, by_mail: Option<FreshLogin<'_>>) -> Reply {
    let (page, fields, accounts) = (&sent.page, &sent.fields, &sent.accounts);
    fields.within_limit()?;
    if let Some(login) = by_mail {
        return choose(sent, login).await;
    }
    // The form for a login by mail has no such field, and another tab may have used that login.
    if fields.secret("current_password")?.is_none() && !page.wants_json() {
        return Err(Refusal::CurrentPasswordNeeded.into());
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
    // Back then shows none of this form's earlier refusals.
    page.login_cookie().note_sign_in(clock::now())?;

    let user = CurrentUser {
        session: session.id.clone(),
        identity: session.identity.clone(),
        actor: page.client.actor(),
        browser: None,
    };
    // A user who has passkeys sees those first.
    let review = passkeys::review(sent, &user).await;
    let onward = review.unwrap_or_else(|| AccountNotice::PasswordChanged.redirect(page));
    signed_in::with_cookie(onward, &session, page)
}

/// Whether the form is shown again with the second factor. An outage is not waited for twice.
fn needs_factor(outcome: &Reply, fields: &Submission) -> bool {
    match outcome {
        Ok(_) | Err(Problem::Refused(Refusal::Outage(_))) => false,
        Err(Problem::Refused(Refusal::CodeNeeded)) => true,
        Err(_) => challenge::has_answer(fields) || challenge::is_choice(fields),
    }
}
