//! One user's page, and what can be done to all of their sessions and attempts.

use std::cmp::Reverse;

use askama::Template;
use uuid::Uuid;

use crate::{
    admin::{
        actions,
        actions::{AccountStatus, ActionError, Lockout, Profile},
        console::{
            confirmation::Confirmation,
            console_url::ConsoleUrl,
            page::{ConsolePage, ConsoleReply, show},
            problem::ConsoleProblem,
            submission::ConsoleSubmission,
            words,
        },
        db::{AdminDb, AuditFilter, AuditRow, ListedSession, Order, OwnerFilter, UserRef},
    },
    domain::email::Email,
    infra::{db, db::ListedToken},
};

/// How many rows of each list are shown.
const SHOWN: u32 = 15;

/// The user whom the query names. Someone who has never signed in has only one of id and address.
struct NamedUser {
    who: UserRef,
    id: Option<Uuid>,
    email: Option<Email>,
}

impl NamedUser {
    async fn named_by(page: &ConsolePage) -> Result<Self, ConsoleProblem> {
        let who = UserRef::parse(page.query.typed("who")).ok_or(ConsoleProblem::NotAUser)?;
        let known = page.console.db.find_user(&who).await?;
        let (id, email) = match &who {
            UserRef::Id(id) => (Some(*id), known.and_then(|user| Email::parse(&user.email))),
            UserRef::Email(email) => (known.map(|user| user.user_id), Some(email.clone())),
        };
        Ok(Self { who, id, email })
    }

    fn name(&self) -> String {
        let email = self.email.as_ref().map(Email::as_str);
        words::user(email.unwrap_or_default(), self.id.unwrap_or_default())
    }

    /// A failed login names only the email address, and older rows may name a former one.
    async fn latest_events(&self, db: &AdminDb) -> db::Result<Vec<AuditRow>> {
        let about = async |user: Option<UserRef>| {
            let Some(user) = user else {
                return Ok(Vec::new());
            };
            let filter = AuditFilter::about(&user);
            db::Result::Ok(db.audit_page(&filter, None, SHOWN).await?.rows)
        };
        let mut events = about(self.email.clone().map(UserRef::Email)).await?;
        events.retain(|event| event.user_id.is_none() || event.user_id != self.id);
        events.extend(about(self.id.map(UserRef::Id)).await?);
        events.sort_by_key(|event| Reverse(event.at));
        events.truncate(SHOWN as usize);
        Ok(events)
    }
}

#[derive(Template)]
#[template(path = "admin/console/templates/user.html")]
struct UserPage<'a> {
    page: &'a ConsolePage,
    user: NamedUser,
    /// Why this admin cannot act on the user.
    obstacle: Option<ActionError>,
    profile: actions::Result<Profile>,
    lockouts: Vec<Lockout>,
    sessions: Vec<ListedSession>,
    more_sessions: bool,
    tokens: Vec<ListedToken>,
    more_tokens: bool,
    events: Vec<AuditRow>,
}

pub async fn page(page: ConsolePage) -> ConsoleReply {
    let mut user = NamedUser::named_by(&page).await?;
    let (db, actions) = (&page.console.db, page.actions());
    let (profile, lockouts, allowed) = tokio::join!(
        actions.profile(&user.who),
        actions.lockouts(&user.who),
        actions.check(&user.who),
    );
    match &profile {
        Ok(profile) => {
            user.id = user.id.or(Some(profile.id));
            user.email = Email::parse(&profile.email).or(user.email);
        }
        Err(error) if error.status() == 503 => tracing::error!("{error}"),
        Err(error) => tracing::info!(%error, "a user's account is not shown"),
    }
    let owner = OwnerFilter::User(user.who.clone());
    let (sessions, tokens, events) = tokio::try_join!(
        db.page(&owner, Order::NewestFirst, None, SHOWN),
        db.page(&owner, Order::NewestFirst, None, SHOWN),
        user.latest_events(db),
    )?;
    // The lists are worth showing while Supabase is unavailable.
    let (lockouts, obstacle) = match (lockouts, allowed) {
        (Err(error @ ActionError::Postgres(_)), _) | (_, Err(error @ ActionError::Postgres(_))) => {
            return Err(error.into());
        }
        (Err(error), _) => (Vec::new(), Some(error)),
        (Ok(lockouts), allowed) => (lockouts, allowed.err()),
    };
    show(&UserPage {
        page: &page,
        user,
        obstacle,
        profile,
        lockouts,
        more_sessions: sessions.next.is_some(),
        sessions: sessions.rows,
        more_tokens: tokens.next.is_some(),
        tokens: tokens.rows,
        events,
    })
}

pub async fn confirm_sign_out(page: ConsolePage) -> ConsoleReply {
    let user = NamedUser::named_by(&page).await?;
    let consequence = match user.id == Some(page.admin.id) {
        true => "All your own sessions and personal tokens end at once, this session too.",
        false => "All their sessions and personal tokens end at once. They can sign in again.",
    };
    let question = "Sign this user out everywhere?";
    let words = [question, consequence, "Sign out everywhere"];
    ask(&page, &user, words).await
}

pub async fn sign_out(page: ConsolePage, _: ConsoleSubmission) -> ConsoleReply {
    let user = NamedUser::named_by(&page).await?;
    page.actions().sign_out_everywhere(&user.who).await?;
    page.done("They have been signed out everywhere.")
}

pub async fn confirm_unlock(page: ConsolePage) -> ConsoleReply {
    let consequence = "Their wrong attempts are forgotten, so they can try again at once. So can \
                       anyone who was guessing: first make sure that the attempts were theirs.";
    let words = ["Lift this lock-out?", consequence, "Lift the lock-out"];
    ask(&page, &NamedUser::named_by(&page).await?, words).await
}

pub async fn unlock(page: ConsolePage, _: ConsoleSubmission) -> ConsoleReply {
    let user = NamedUser::named_by(&page).await?;
    page.actions().lift_lockouts(&user.who).await?;
    page.done("The lock-out has been lifted.")
}

async fn ask(
    page: &ConsolePage,
    user: &NamedUser,
    [question, consequence, button]: [&'static str; 3],
) -> ConsoleReply {
    page.actions().check(&user.who).await?;
    Confirmation {
        question,
        consequence,
        facts: vec![("User", user.name())],
        button,
    }
    .ask(page)
}
