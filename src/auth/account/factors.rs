//! Listing, enrolling and removing a user's second factors.

use uuid::Uuid;

use super::{
    Accounts, CurrentUser, FreshLogin,
    lost_answer::{after_change, or_find_out},
};
use crate::{
    domain::{factor_kind::FactorKind, outage::Outage, refusal::Refusal},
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

    pub fn find_verified(&self, id: Uuid) -> Option<&Factor> {
        self.verified.iter().find(|factor| factor.id == id)
    }

    /// Whether removing a factor leaves another, which every login then asks for.
    pub fn has_spare(&self) -> bool {
        self.verified.len() > 1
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
        let factors = self.factors(&user).await?;
        let kind = factors.find_verified(id).ok_or(Refusal::NoSuchFactor)?.kind;
        if factors.is_due {
            return Err(Refusal::SignInAgain);
        }
        let tokens = self.tokens_of(&user).await?;
        let answer = self.supabase()?.remove_factor(&tokens, id).await;
        let look = async {
            let factors = self.factors(&user).await?;
            Ok(factors.find_verified(id).is_none().then_some(()))
        };
        let removed = or_find_out(answer, look).await;
        if !matches!(removed, Ok(()) | Err(Refusal::ChangeUnknown)) {
            return removed;
        }
        // Either way, each of the user's sessions is refreshed before its next request.
        let (identity, event) = (&user.identity, AuditEvent::FactorRemoved);
        let followed = async {
            if removed.is_ok() {
                let (user_id, email, db) = (identity.user_id, &identity.email, &self.db);
                let changed = db.record_factor_change(event, kind, user_id, email, &user.actor);
                self.sessions.uncache(&changed.await?);
            } else {
                self.reload_sessions(identity.user_id).await?;
            }
            match factors.has_spare() {
                true => self.end_what_it_opened(&user, kind).await,
                false => Ok(()),
            }
        };
        let followed = followed.await.map_err(after_change);
        removed.and(followed)
    }

    /// A thief of a removed factor must not keep what a login would no longer give them. Supabase
    /// would end its tokens too, but unseen, at the next login with another factor. It does not say
    /// which factor a login gave, so only a token's kind is known.
    async fn end_what_it_opened(&self, user: &CurrentUser, kind: FactorKind) -> Result<(), Outage> {
        let ended = (self.db).end_tokens_of_factor(user.identity.user_id, kind, &user.actor);
        self.sessions.uncache(&ended.await?);
        self.sign_out_others(user, None).await
    }
}
