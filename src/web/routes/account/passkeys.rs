//! `/auth/passkeys`: a signed-in user's passkeys.

use time::OffsetDateTime;
use uuid::Uuid;

use super::{log_in_first, notice::AccountNotice, or_reauthenticate, reauthentication_url};
use crate::{
    auth::account::{Accounts, CurrentUser},
    domain::identity::Identity,
    infra::supabase::{Passkey, PasskeyAnswer, PasskeyChallenge, PasskeyName},
    web::routes::{form_account::acting_user, prelude::*},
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
        let is_meant = id(self.sent, "passkey").ok() == passkey.map(|passkey| passkey.id);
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
    let notice = AccountNotice::of_query(&Fields::of_query(&page.request));
    form::show(&PasskeysPage {
        page: &page,
        form: Form::of_query(&page)?,
        account: &user.identity,
        passkeys: accounts.passkeys(&user).await?,
        notice: notice.map(|notice| page.say(notice.key())),
        sent: &Fields::default(),
    })
}

/// The script's WebAuthn options. Whatever could refuse the passkey is checked before the device
/// makes it.
pub async fn options(
    page: Page,
    visitor: Visitor,
    accounts: State<Accounts>,
    fields: Submission,
) -> Reply {
    let user = user(&page, &visitor, &fields).await?;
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
            json!({ "location": reauthentication_url(&problem, &page, &fields, PATH).ok_or(problem)? })
        }
    };
    Ok(HttpResponse::Ok().json(answer))
}

pub async fn add(
    page: Page,
    visitor: Visitor,
    accounts: State<Accounts>,
    fields: Submission,
) -> Reply {
    let user = user(&page, &visitor, &fields).await?;
    let outcome = async {
        let challenge = id(fields.within_limit()?, "challenge")?;
        let answer = PasskeyAnswer::parse(challenge, fields.typed("credential"));
        let (answer, name) = (answer.ok_or(Problem::Malformed)?, name(&fields)?);
        let fresh = accounts.fresh_login(&user).await?;
        accounts.add_passkey(fresh, &answer, name).await?;
        Ok(AccountNotice::PasskeyAdded)
    };
    respond(outcome.await, &page, &accounts, &fields, &user).await
}

pub async fn rename(
    page: Page,
    visitor: Visitor,
    accounts: State<Accounts>,
    fields: Submission,
) -> Reply {
    let user = user(&page, &visitor, &fields).await?;
    let outcome = async {
        let passkey = id(fields.within_limit()?, "passkey")?;
        let name = name(&fields)?.ok_or(Refusal::BadPasskeyName)?;
        accounts.rename_passkey(&user, passkey, name).await?;
        Ok(AccountNotice::PasskeyRenamed)
    };
    respond(outcome.await, &page, &accounts, &fields, &user).await
}

pub async fn remove(
    page: Page,
    visitor: Visitor,
    accounts: State<Accounts>,
    fields: Submission,
) -> Reply {
    let user = user(&page, &visitor, &fields).await?;
    let outcome = async {
        let passkey = id(fields.within_limit()?, "passkey")?;
        let fresh = accounts.fresh_login(&user).await?;
        accounts.remove_passkey(fresh, passkey).await?;
        Ok(AccountNotice::PasskeyRemoved)
    };
    respond(outcome.await, &page, &accounts, &fields, &user).await
}

/// Shows a user who has a new password their passkeys, if any, since a thief's would outlast it.
pub async fn review(
    page: &Page,
    accounts: &Accounts,
    fields: &Fields,
    user: &CurrentUser,
) -> Option<HttpResponse> {
    page.require_passkeys().ok()?;
    // The password is changed by now, so an error would mislead.
    let passkeys = accounts.passkeys(user).await.ok()?;
    (!passkeys.is_empty()).then(|| to_list(AccountNotice::PasskeysRemain, page, fields))
}

fn to_list(notice: AccountNotice, page: &Page, fields: &Fields) -> HttpResponse {
    let target = fields.return_url(&page.site);
    let list = target.after(&page.path(PATH));
    see_other(&format!("{list}&done={}", notice.key()))
}

/// Leads back to the list, or shows it with what went wrong.
async fn respond(
    outcome: Result<AccountNotice, Problem>,
    page: &Page,
    accounts: &Accounts,
    fields: &Fields,
    user: &CurrentUser,
) -> Reply {
    let outcome = outcome.map(|notice| to_list(notice, page, fields));
    let outcome = or_reauthenticate(outcome, page, fields, PATH);
    // After an outage or a limit, the list is not worth another call.
    if matches!(
        outcome,
        Ok(_)
            | Err(Problem::Refused(
                Refusal::Outage(_) | Refusal::TooMany { .. }
            ))
    ) {
        return outcome;
    }
    let passkeys = accounts.passkeys(user).await?;
    form::or_again(outcome, page, fields, |form| PasskeysPage {
        page,
        form,
        account: &user.identity,
        passkeys,
        notice: None,
        sent: fields,
    })
}

async fn user(page: &Page, visitor: &Visitor, fields: &Fields) -> Result<CurrentUser, Problem> {
    page.require_passkeys()?;
    acting_user(visitor, fields).await
}

fn id(fields: &Fields, field: &'static str) -> Result<Uuid, Problem> {
    let id = fields.typed(field).parse();
    id.map_err(|_| Problem::MissingField(field))
}

fn name(fields: &Fields) -> Result<Option<PasskeyName<'_>>, Problem> {
    let typed = fields.text("name")?.filter(|name| !name.trim().is_empty());
    let parse = |typed| PasskeyName::parse(typed).ok_or(Refusal::BadPasskeyName);
    Ok(typed.map(parse).transpose()?)
}
