//! Listing, enrolling and removing a user's second factors.

use uuid::Uuid;

use super::{Accounts, CurrentUser, FreshLogin};
use crate::{
    domain::{factor_kind::FactorKind, refusal::Refusal},
    infra::{
        db::AuditEvent,
        supabase::{Enrolment, Factor, NewFactor},
    },
};

/// The longest name of a factor, in characters. The message `refused-factor-name` states it.
const LONGEST_NAME: usize = 64;

/// A user's second factors, as one of their sessions may use them.
pub struct Factors {
    /// All factors whose enrolment was finished, including those that this site does not ask for.
    pub verified: Vec<Factor>,
    /// Whether the user has a second factor, and this session has given none.
    pub is_due: bool,
    unfinished: Vec<Factor>,
    usable: Result<Vec<Factor>, Refusal>,
}

impl Factors {
    /// The factors that the user may be asked for.
    pub fn usable(&self) -> Result<&[Factor], Refusal> {
        self.usable.as_deref().map_err(Clone::clone)
    }

    pub fn find_usable(&self, id: Uuid) -> Option<&Factor> {
        self.usable().ok()?.iter().find(|factor| factor.id == id)
    }

    /// An enrolment that this session may finish. Supabase would also let a session that has given
    /// no second factor finish one, and so skip the user's other factors.
    pub fn find_unfinished(&self, id: Uuid) -> Option<&Factor> {
        let mut unfinished = self.unfinished.iter().filter(|_| !self.is_due);
        unfinished.find(|factor| factor.id == id)
    }

    /// The factors of the prompt that asks for `id`: all usable ones, or one new phone or key. A new
    /// app has a page of its own.
    pub fn asked_with(&self, id: Uuid) -> Result<&[Factor], Refusal> {
        match self.find_unfinished(id) {
            Some(new) if new.kind != FactorKind::Totp => Ok(std::slice::from_ref(new)),
            _ if self.find_usable(id).is_some() => self.usable(),
            _ => Err(Refusal::SignInAgain),
        }
    }
}

/// What has to end when one of a user's factors is removed.
pub struct EndedByRemoval {
    /// The user's other sessions end if a factor remains. A thief of the removed factor must not
    /// keep a session that a login would no longer give them, and Supabase does not say which
    /// factor a session gave.
    pub other_sessions: bool,
    /// Personal tokens end if one of several security keys is removed. Any key answers another's
    /// challenge, so it is not known which key made a token.
    pub personal_tokens: bool,
}

impl EndedByRemoval {
    pub fn among(factors: &[Factor]) -> Self {
        let count = |kind| factors.iter().filter(|factor| factor.kind == kind).count();
        Self {
            other_sessions: factors.len() > 1,
            personal_tokens: count(FactorKind::WebAuthn) > 1,
        }
    }
}

/// What to call a new factor.
#[derive(Clone, Copy)]
pub struct FactorName<'a> {
    pub typed: &'a str,
    /// The name to use if nothing was typed. A number is added if it is taken.
    pub default: &'a str,
}

impl FactorName<'_> {
    /// A name that none of `others` has, since Supabase wants a user's factors to have different
    /// names.
    fn among(self, others: &[Factor]) -> Result<String, Refusal> {
        let is_free = |name: &str| others.iter().all(|other| other.name() != name);
        match self.typed.trim() {
            "" => {
                let numbered = (2..).map(|number| format!("{} {number}", self.default));
                let mut names = std::iter::once(self.default.into()).chain(numbered);
                names.find(|name| is_free(name)).ok_or(Refusal::HasFactor)
            }
            name if name.chars().count() > LONGEST_NAME || name.contains(char::is_control) => {
                Err(Refusal::InvalidFactorName)
            }
            name => is_free(name).then(|| name.into()).ok_or(Refusal::HasFactor),
        }
    }
}

impl Accounts {
    pub async fn factors(&self, user: &CurrentUser) -> Result<Factors, Refusal> {
        let account = self.account_of(user).await?;
        let verified = account.verified_factors();
        let is_offered = |factor: &&Factor| self.credentials.offered_factors.contains(factor.kind);
        let unfinished = account.unfinished_enrolments().filter(is_offered);
        Ok(Factors {
            is_due: account.is_second_factor_due(&user.identity),
            unfinished: unfinished.cloned().collect(),
            usable: self.credentials.usable_factors(&verified),
            verified,
        })
    }

    /// The factor counts once [`Self::confirm_enrolment`] has passed with it.
    pub async fn begin_enrolment(
        &self,
        user: FreshLogin<'_>,
        new: &NewFactor<'_>,
        name: FactorName<'_>,
    ) -> Result<Enrolment, Refusal> {
        let tokens = self.tokens_of(&user).await?;
        let supabase = self.supabase()?;
        let account = supabase.user(&tokens).await?;
        if account.is_second_factor_due(&user.identity) {
            return Err(Refusal::SignInAgain);
        }
        let name = name.among(&account.verified_factors())?;
        // An abandoned enrolment would keep its name for up to a day, and could still be finished.
        for abandoned in account.unfinished_enrolments() {
            supabase.remove_factor(&tokens, abandoned.id).await?;
        }
        Ok(supabase.enrol(&tokens, new, &name).await?)
    }

    pub async fn remove_factor(&self, user: FreshLogin<'_>, id: Uuid) -> Result<(), Refusal> {
        let factors = self.factors(&user).await?.verified;
        let factor = factors.iter().find(|factor| factor.id == id);
        let factor = factor.filter(|_| user.identity.second_factor);
        let kind = factor.ok_or(Refusal::SignInAgain)?.kind;
        let (identity, actor) = (&user.identity, &user.actor);
        let ended = EndedByRemoval::among(&factors);
        let tokens = self.tokens_of(&user).await?;
        self.supabase()?.remove_factor(&tokens, id).await?;
        // Recording the removal has each of the user's sessions refreshed before its next request.
        let (db, event) = (&self.db, AuditEvent::FactorRemoved);
        let changed =
            db.record_factor_change(event, kind, identity.user_id, &identity.email, actor);
        self.sessions.uncache(&changed.await?);
        if ended.personal_tokens && kind == FactorKind::WebAuthn {
            let ended = db.end_tokens_of_keys(identity.user_id, actor).await?;
            self.sessions.uncache(&ended);
        }
        if ended.other_sessions {
            self.sign_out_others(&user, None).await?;
        }
        Ok(())
    }
}
