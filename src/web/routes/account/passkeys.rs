//! `/auth/passkeys`: a signed-in user's passkeys.

use time::OffsetDateTime;

use super::{
    AccountForm, log_in_first, notice::AccountNotice, or_reauthenticate, reauthentication_url,
};
use crate::{
    auth::account::{Accounts, CurrentUser},
    domain::identity::Identity,
    infra::supabase::{Passkey, PasskeyAnswer, PasskeyChallenge, PasskeyName},
    web::routes::prelude::*,
};

const PATH: &str = "/passkeys";

#[derive(Template)]
#[template(path = "passkeys.html")]
struct PasskeysPage<'a> {
    page: &'a Page,
    form: Form,
    account: &'a Identity,
    passkeys: Vec<Passkey>,
    notice: Option<String>,
    /// The fields of a form that was refused.
    sent: &'a Fields,
}

impl PasskeysPage<'_> {
    /// The name that was typed for this passkey, or with `None` for a new one.
    fn typed_name(&self, passkey: Option<&Passkey>) -> Option<&str> {
        let is_meant = self.sent.id("passkey").ok() == passkey.map(|passkey| passkey.id);
        self.sent.text("name").ok()?.filter(|_| is_meant)
    }

    fn day(&self, at: &OffsetDateTime) -> String {
        at.date().to_string()
    }
}

pub async fn show(page: Page, visitor: Visitor, accounts: State<Accounts>) -> Reply {
    page.require_passkeys()?;
    let Some(user) = visitor.current_user().await? else {
        return log_in_first(&page);
    };

    form::show(&PasskeysPage {
        page: &page,
        form: Form::of_query(&page)?,
        account: &user.identity,
        passkeys: accounts.passkeys(&user).await?,
        notice: AccountNotice::message_for(&page),
        sent: &Fields::default(),
    })
}

/// The script's WebAuthn options. Whatever could refuse the passkey is checked before the device
/// makes it.
pub async fn options(sent: AccountForm) -> Reply {
    let (user, fields, accounts) = (user(&sent).await?, &sent.fields, &sent.accounts);
    let challenge = async {
        name(fields.within_limit()?)?;
        let fresh = accounts.fresh_login(&user).await?;
        Ok(accounts.new_passkey_challenge(fresh).await?)
    };
    let answer = match challenge.await {
        Ok(PasskeyChallenge { id, options, .. }) => {
            json!({ "options": options.to_string(), "fields": { "challenge": id } })
        }
        Err(problem) => {
            let url = reauthentication_url(&problem, &sent.page, fields, PATH);
            json!({ "location": url.ok_or(problem)? })
        }
    };
    Ok(HttpResponse::Ok().json(answer))
}

pub async fn add(sent: AccountForm) -> Reply {
    let (user, fields, accounts) = (user(&sent).await?, &sent.fields, &sent.accounts);
    let outcome = async {
        let challenge = fields.within_limit()?.id("challenge")?;
        let answer = PasskeyAnswer::parse(challenge, fields.typed("credential"));
        let (answer, name) = (answer.ok_or(Problem::Malformed)?, name(fields)?);
        let fresh = accounts.fresh_login(&user).await?;
        accounts.add_passkey(fresh, &answer, name).await?;
        Ok(AccountNotice::PasskeyAdded)
    };
    respond(outcome.await, &sent, &user).await
}

pub async fn rename(sent: AccountForm) -> Reply {
    let (user, fields, accounts) = (user(&sent).await?, &sent.fields, &sent.accounts);
    let outcome = async {
        let passkey = fields.within_limit()?.id("passkey")?;
        let name = name(fields)?.ok_or(Refusal::BadPasskeyName)?;
        accounts.rename_passkey(&user, passkey, name).await?;
        Ok(AccountNotice::PasskeyRenamed)
    };
    respond(outcome.await, &sent, &user).await
}

pub async fn remove(sent: AccountForm) -> Reply {
    let (user, fields, accounts) = (user(&sent).await?, &sent.fields, &sent.accounts);
    let outcome = async {
        let passkey = fields.within_limit()?.id("passkey")?;
        let fresh = accounts.fresh_login(&user).await?;
        accounts.remove_passkey(fresh, passkey).await?;
        Ok(AccountNotice::PasskeyRemoved)
    };
    respond(outcome.await, &sent, &user).await
}

/// Shows a user who has a new password their passkeys, if any, since a thief's would outlast it.
pub async fn review(sent: &AccountForm, user: &CurrentUser) -> Option<HttpResponse> {
    sent.page.require_passkeys().ok()?;
    // The password is changed by now, so an error would mislead.
    let passkeys = sent.accounts.passkeys(user).await.ok()?;
    (!passkeys.is_empty()).then(|| to_list(AccountNotice::PasskeysRemain, sent))
}

fn to_list(notice: AccountNotice, AccountForm { page, fields, .. }: &AccountForm) -> HttpResponse {
    let list = fields.return_url(&page.site).after(&page.path(PATH));
    see_other(&format!("{list}&done={notice}"))
}

/// Leads back to the list, or shows it with what went wrong.
async fn respond(
    outcome: Result<AccountNotice, Problem>,
    sent: &AccountForm,
    user: &CurrentUser,
) -> Reply {
    let AccountForm { page, fields, .. } = sent;
    let outcome = outcome.map(|notice| to_list(notice, sent));
    let outcome = or_reauthenticate(outcome, page, fields, PATH);
    // After an outage or a limit, the list is not worth another call.
    if let Ok(_) | Err(Problem::Refused(Refusal::Outage(_) | Refusal::TooMany { .. })) = outcome {
        return outcome;
    }
    let passkeys = sent.accounts.passkeys(user).await?;
    form::or_again(outcome, page, fields, |form| PasskeysPage {
        page,
        form,
        account: &user.identity,
        passkeys,
        notice: None,
        sent: fields,
    })
}

async fn user(sent: &AccountForm) -> Result<CurrentUser, Problem> {
    sent.page.require_passkeys()?;
    sent.user().await
}

fn name(fields: &Fields) -> Result<Option<PasskeyName<'_>>, Problem> {
    let typed = fields.text("name")?.filter(|name| !name.trim().is_empty());
    let parse = |typed| PasskeyName::parse(typed).ok_or(Refusal::BadPasskeyName);
    Ok(typed.map(parse).transpose()?)
}
