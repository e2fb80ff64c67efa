//! Email verification at a login by mail.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{LoginContext, LoginMethod, Logins};
use crate::{access::Identity, outage::Outage, refusal::Refusal, supabase::Grant};

/// As long as a mailed link lasts by default.
const SIGN_UP_LASTS: Duration = Duration::from_secs(60 * 60);

/// A stored format: the login cookie's note of the account that this browser has made, and whose
/// password it has therefore chosen.
#[derive(Serialize, Deserialize)]
pub struct SignUp {
    user_id: Uuid,
    /// In Unix seconds.
    at: u64,
}

impl SignUp {
    /// Without a new account it names nobody, and has the same size, so the cookie reveals nothing.
    pub(super) fn new(made: Option<Uuid>, now: SystemTime) -> Self {
        Self {
            user_id: made.unwrap_or_default(),
            at: unix_seconds(now),
        }
    }

    fn is_of(&self, user: &Identity, now: SystemTime) -> bool {
        self.user_id == user.user_id && unix_seconds(now) < self.at + SIGN_UP_LASTS.as_secs()
    }
}

fn unix_seconds(time: SystemTime) -> u64 {
    let since = time.duration_since(SystemTime::UNIX_EPOCH);
    since.unwrap_or_default().as_secs()
}

impl Logins {
    /// A mail shows the mailbox, but not who chose the password. Unless this browser did, or the
    /// user has verified before, they are asked for the password next.
    pub(super) async fn verify_or_ask(
        &self,
        user: &Identity,
        grant: &Grant,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginMethod, Refusal> {
        let credentials = &self.parts.credentials;
        if !method.by_mail
            || method.sets_password
            || context.token.is_some()
            || credentials.are_verified(user, &grant.user).await?
        {
            return Ok(method);
        }
        let sign_up = context.sign_up.as_ref();
        if !(user.email_proven && sign_up.is_some_and(|it| it.is_of(user, SystemTime::now()))) {
            return Ok(LoginMethod {
                sets_password: true,
                ..method
            });
        }
        let (db, how) = (&self.parts.db, "password of the sign-up");
        let verified = db.verify_email(user.user_id, &user.email, how, &context.actor);
        verified.await.map_err(Outage::from)?;
        Ok(method)
    }
}
