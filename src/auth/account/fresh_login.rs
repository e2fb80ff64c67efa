//! Adding or removing a login method takes a recent login, since a session may have been left open.

use std::{
    ops::Deref,
    time::{Duration, SystemTime},
};

use super::{Accounts, CurrentUser};
use crate::{auth::legacy, domain::refusal::Refusal, infra::clock};

/// A user who proved who they are within `VESTIBULE_FRESH_LOGIN`. Every function that adds or
/// removes a login method takes this type, and only this module can make it.
#[derive(Clone, Copy)]
pub struct FreshLogin<'a>(&'a CurrentUser);

impl Deref for FreshLogin<'_> {
    type Target = CurrentUser;

    fn deref(&self) -> &CurrentUser {
        self.0
    }
}

impl Accounts {
    pub async fn fresh_login<'a>(&self, user: &'a CurrentUser) -> Result<FreshLogin<'a>, Refusal> {
        self.check_freshness(user, None).await
    }

    /// Checks freshness for choosing a password after a mail. A session that 0.1.0 stored has no
    /// time of proof, and is fresh until the `deadline` that came with its mail.
    pub async fn fresh_login_by_mail<'a>(
        &self,
        user: &'a CurrentUser,
        deadline: SystemTime,
    ) -> Result<FreshLogin<'a>, Refusal> {
        self.check_freshness(user, Some(deadline)).await
    }

    async fn check_freshness<'a>(
        &self,
        user: &'a CurrentUser,
        deadline: Option<SystemTime>,
    ) -> Result<FreshLogin<'a>, Refusal> {
        let contents = self.sessions.contents_of(&user.session).await?;
        let proved_at = contents.ok_or(Refusal::SignInAgain)?.proved_at;
        if is_fresh(proved_at, deadline, self.fresh_for, clock::now()) {
            Ok(FreshLogin(user))
        } else {
            Err(Refusal::StaleLogin)
        }
    }
}

/// The time of proof may lie a little in the future, if another instance's clock is ahead.
fn is_fresh(
    proved_at: Option<SystemTime>,
    deadline: Option<SystemTime>,
    span: Duration,
    now: SystemTime,
) -> bool {
    match proved_at {
        Some(at) => (now.duration_since(at)).unwrap_or_else(|it| it.duration()) < span,
        None => legacy::is_fresh(deadline, now),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_is_fresh_within_the_span_and_a_missing_one_never() {
        let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let fresh = |proved_at| is_fresh(proved_at, None, Duration::from_secs(600), at(1000));
        assert!(fresh(Some(at(401))) && fresh(Some(at(1005))));
        assert!(!fresh(Some(at(400))) && !fresh(Some(at(1600))) && !fresh(None));
    }

    #[test]
    fn a_deadline_counts_only_where_the_proof_is_missing() {
        let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let fresh = |proved_at, deadline| {
            is_fresh(
                proved_at,
                Some(at(deadline)),
                Duration::from_secs(600),
                at(1000),
            )
        };
        assert!(fresh(None, 1001) && fresh(Some(at(401)), 1000));
        assert!(!fresh(None, 1000) && !fresh(Some(at(400)), 1001));
    }
}
