//! `/auth/tokens`: asking for a personal token, seeing it, and revoking it.

use std::time::Duration;

use super::{
    AccountForm, log_in_first, notice::AccountNotice, or_back_to_list, removal::Removal, to_list,
};
use crate::{
    auth::{
        account::{Accounts, CurrentUser},
        session::{Carrier, LONGEST_TOKEN_NAME, NewToken, SessionId},
    },
    infra::db::ListedToken,
    web::{
        login_cookie::{TOKEN_REQUEST, TokenRequest},
        pages::{names, notice, notice::Notice},
        routes::prelude::*,
    },
};

const PATH: &str = "/tokens";
const DAY: u64 = 24 * 60 * 60;
/// The lifetimes to choose from, in seconds, besides the operator's maximum.
const LIVES: [u64; 5] = [DAY, 7 * DAY, 30 * DAY, 90 * DAY, 365 * DAY];
const USUAL_LIFE: u64 = 30 * DAY;

#[derive(Template)]
#[template(path = "tokens.html")]
struct TokensPage<'a> {
    page: &'a Page,
    form: Form,
    user: &'a CurrentUser,
    notice: Option<String>,
    tokens: Vec<ListedToken>,
    longest: Duration,
    /// The form as it was sent, if it was refused.
    typed: &'a Fields,
}

impl TokensPage<'_> {
    /// Each lifetime in seconds, with its label and whether it is selected.
    fn lives(&self) -> Vec<(u64, String, bool)> {
        // Rounds down to whole days, since only those have a text: `1y` is 365 and a quarter.
        let longest = match self.longest.as_secs() {
            seconds @ ..DAY => seconds,
            seconds => seconds - seconds % DAY,
        };
        let chosen = self.typed.typed("life").parse();
        let chosen = chosen.unwrap_or(USUAL_LIFE.min(longest));
        let label = |life| match life % DAY {
            0 => self.page.say_with("tokens-days", "days", life / DAY),
            _ => humantime::format_duration(Duration::from_secs(life)).to_string(),
        };
        let shorter = LIVES.into_iter().filter(|&life| life < longest);
        let lives = shorter.chain([longest]);
        lives
            .map(|life| (life, label(life), life == chosen))
            .collect()
    }

    /// When the token expires under today's maximum, which may be lower than when it was made.
    fn end_of(&self, token: &ListedToken) -> String {
        names::time(token.expires_at.min(token.created_at + self.longest))
    }
}

#[derive(Template)]
#[template(path = "token_made.html")]
struct MadePage<'a> {
    page: &'a Page,
    name: &'a str,
    token: &'a str,
}

fn longest_life(page: &Page) -> Result<Duration, Problem> {
    page.flows.personal_tokens.ok_or(Problem::NotFound)
}

pub async fn show(page: Page, visitor: Visitor, accounts: State<Accounts>) -> Reply {
    let longest = longest_life(&page)?;
    let Some(user) = visitor.current_user().await? else {
        return log_in_first(&page);
    };
    let notice = match page.query().typed("request") {
        "" => AccountNotice::message_for(&page),
        _ => match show_made(&page, &visitor).await? {
            Some(shown) => return shown,
            None => Some(page.say("tokens-not-made")),
        },
    };
    let cookie = page.login_cookie();
    let request = cookie.get(TOKEN_REQUEST);
    if request.is_some_and(|request| request.made().is_some()) {
        cookie.take(TOKEN_REQUEST);
    }
    form::show(&TokensPage {
        page: &page,
        form: Form::of_query(&page)?,
        user: &user,
        notice,
        tokens: accounts.personal_tokens(&user).await?,
        longest,
        typed: &Notice::of(&page).map(|it| it.fields).unwrap_or_default(),
    })
}

/// `None` unless this URL is that of the browser's request, and its token lives.
async fn show_made(page: &Page, visitor: &Visitor) -> Result<Option<Reply>, Outage> {
    let request = form::token_request(page, &page.here());
    let Some((request, token)) = request.as_ref().and_then(|it| Some((it, it.made()?))) else {
        return Ok(None);
    };
    let lives = match SessionId::parse(token.as_bytes(), Carrier::PersonalToken, &page.keyring) {
        Some(id) => visitor.contents_of(&id).await?.is_some(),
        None => false,
    };
    let name = &request.token.name;
    Ok(lives.then(|| form::show(&MadePage { page, name, token })))
}

/// Keeps the request in the login cookie, and redirects to the login that makes the token.
pub async fn request(sent: AccountForm) -> Reply {
    let AccountForm { page, fields, .. } = &sent;
    let (longest, user) = (longest_life(page)?, sent.user().await?);
    let outcome = lead_to_login(&sent, &user, longest).await;
    if outcome.is_ok() {
        return outcome;
    }
    for name in ["name", "life", "read_only"] {
        notice::keep_field(page, name, fields.typed(name));
    }
    let tokens = sent.accounts.personal_tokens(&user).await?;
    form::or_again(outcome, page, fields, |form| TokensPage {
        page,
        form,
        user: &user,
        notice: None,
        tokens,
        longest,
        typed: fields,
    })
}

async fn lead_to_login(sent: &AccountForm, user: &CurrentUser, longest: Duration) -> Reply {
    let (page, accounts) = (&sent.page, &sent.accounts);
    let token = chosen(sent.fields.within_limit()?, longest)?;

    accounts.check_room_for(&token, user).await?;
    if accounts.lacks_step_up(user).await? {
        let back = page.return_url(&page.path(PATH));
        return Ok(see_other(&back.after(&page.path("/mfa"))));
    }
    let request = TokenRequest::new(token, &user.session, clock::now())?;
    page.login_cookie().set(TOKEN_REQUEST, &request)?;
    let back = page.return_url(&request.path(&page.site));
    Ok(see_other(&back.after_a_new_login(&page.site)))
}

fn chosen(fields: &Fields, longest: Duration) -> Result<NewToken, Problem> {
    let name = fields.text("name")?.and_then(NewToken::name_from);
    let life = fields.number_or_text("life")?;
    let life = life.and_then(|seconds| seconds.parse().ok().map(Duration::from_secs));
    Ok(NewToken {
        name: name.ok_or(Problem::BadTokenName)?,
        life: life
            .filter(|life| !life.is_zero() && *life <= longest)
            .ok_or(Problem::BadTokenLife)?,
        // Any value counts, so that a mistyped one does not make a token that can write.
        read_only: fields.text("read_only")?.is_some(),
    })
}

pub async fn ask_to_revoke(page: Page, visitor: Visitor, accounts: State<Accounts>) -> Reply {
    longest_life(&page)?;
    let Some(user) = visitor.current_user().await? else {
        return log_in_first(&page);
    };
    let (tokens, id) = (
        accounts.personal_tokens(&user).await?,
        page.query().id("token").ok(),
    );
    let Some(token) = tokens.into_iter().find(|it| Some(it.id) == id) else {
        return to_list(&page, PATH);
    };
    let removal = Removal {
        list: PATH,
        field: ("token", token.id),
        question: page.say("tokens-revoke-title"),
        name: token.name,
        warnings: vec![page.say("tokens-revoke-text")],
        button: page.say("tokens-revoke"),
    };
    removal.ask(&page, &user)
}

/// Like a logout, this is never refused for coming too often.
pub async fn revoke(sent: AccountForm) -> Reply {
    longest_life(&sent.page)?;
    let (user, id) = (sent.user().await?, sent.fields.id("token")?);
    let outcome = async {
        sent.accounts.revoke_token(&user, id).await?;
        Ok(AccountNotice::TokenRevoked.redirect_to(PATH, &sent.page, &sent.fields))
    };
    or_back_to_list(outcome.await, &sent, PATH)
}
