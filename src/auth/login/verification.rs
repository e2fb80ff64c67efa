//! Email verification at a login by mail.

use super::{LoginContext, LoginMethod, Logins};
use crate::{
    domain::{identity::Identity, outage::Outage, refusal::Refusal},
    infra::{clock, supabase::Grant},
};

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
        if !(user.email_proven && sign_up.is_some_and(|it| it.is_of(user, clock::now()))) {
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
