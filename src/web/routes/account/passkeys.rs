//! `/auth/passkeys`: a signed-in user's passkeys.

use time::OffsetDateTime;

use super::{
    AccountForm, log_in_first, notice::AccountNotice, or_back_to_list, or_reauthenticate,
    reauthentication_url, removal::Removal, to_list,
};
use crate::{
    auth::account::{Accounts, CurrentUser},
    domain::{identity::Identity, refusal::Class},
    infra::supabase::{Passkey, PasskeyAnswer, PasskeyChallenge, PasskeyName},
    web::{
        pages::{notice, notice::Notice},
        routes::prelude::*,
    },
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
    let passkeys = accounts.passkeys(&user).await?;
    // Back may lead to a notice about passkeys that have since been removed.
    let is_true = !passkeys.is_empty()
        || matches!(
            AccountNotice::of(&page),
            Some(AccountNotice::PasskeyRemoved)
        );
    form::show(&PasskeysPage {
        page: &page,
        form: Form::of_query(&page)?,
        account: &user.identity,
        passkeys,
        notice: AccountNotice::message_for(&page).filter(|_| is_true),
        sent: &Notice::of(&page).map(|it| it.fields).unwrap_or_default(),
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

/// Answers a GET of the URL that renames, to which nginx's outage page links.
pub async fn back_to_list(page: Page) -> Reply {
    page.require_passkeys()?;
    to_list(&page, PATH)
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

pub async fn ask_to_remove(page: Page, visitor: Visitor, accounts: State<Accounts>) -> Reply {
    page.require_passkeys()?;
    let Some(user) = visitor.current_user().await? else {
        return log_in_first(&page);
    };
    let (passkeys, id) = (
        accounts.passkeys(&user).await?,
        page.query().id("passkey").ok(),
    );
    let Some(passkey) = passkeys.into_iter().find(|it| Some(it.id) == id) else {
        return to_list(&page, PATH);
    };
    let others = accounts.other_sessions(&user).await;
    let warning =
        (others.has_devices || others.has_tokens).then(|| page.say("passkey-remove-text"));
    let removal = Removal {
        list: PATH,
        field: ("passkey", passkey.id),
        question: page.say("passkey-remove-title"),
        name: passkey.name,
        warnings: warning.into_iter().collect(),
        button: page.say("mfa-remove"),
    };
    removal.ask_if_fresh(&page, &accounts, &user).await
}

pub async fn remove(sent: AccountForm) -> Reply {
    let (user, fields, accounts) = (user(&sent).await?, &sent.fields, &sent.accounts);
    let outcome = async {
        let passkey = fields.within_limit()?.id("passkey")?;
        let fresh = accounts.fresh_login(&user).await?;
        accounts.remove_passkey(fresh, passkey).await?;
        Ok(AccountNotice::PasskeyRemoved.redirect_to(PATH, &sent.page, fields))
    };
    or_back_to_list(outcome.await, &sent, PATH)
}

/// Shows a user who has a new password their passkeys, if any, since a thief's would outlast it.
pub async fn review(sent: &AccountForm, user: &CurrentUser) -> Option<HttpResponse> {
    sent.page.require_passkeys().ok()?;
    // The password is changed by now, so an error would mislead.
    let passkeys = sent.accounts.passkeys(user).await.ok()?;
    (!passkeys.is_empty())
        .then(|| AccountNotice::PasskeysRemain.redirect_to(PATH, &sent.page, &sent.fields))
}

/// Leads back to the list, or shows it with what went wrong.
async fn respond(
    outcome: Result<AccountNotice, Problem>,
    sent: &AccountForm,
    user: &CurrentUser,
) -> Reply {
    let AccountForm { page, fields, .. } = sent;
    let outcome = outcome.map(|notice| notice.redirect_to(PATH, page, fields));
    let outcome = or_reauthenticate(outcome, page, fields, PATH);
    // After an outage or a limit, the list is not worth another call.
    let is_passing = |refusal: &Refusal| {
        matches!(
            refusal.consequences().class,
            Class::Outage | Class::RateLimited
        )
    };
    if outcome.is_ok() || matches!(&outcome, Err(Problem::Refused(it)) if is_passing(it)) {
        return or_back_to_list(outcome, sent, PATH);
    }
    notice::show_at(page, PATH, &[]);
    for name in ["passkey", "name"] {
        notice::keep_field(page, name, fields.typed(name));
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
