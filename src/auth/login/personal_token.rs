//! Whether a login makes a personal token, in place of the browser's next session.

use super::{LoginContext, LoginMethod, Logins};
use crate::{
    auth::session::NewToken,
    domain::{identity::Identity, refusal::Refusal},
};

impl Logins {
    /// The token that this login of `user` is for. It is an ordinary login if the session that asked
    /// has ended, or if it decides a password, which would end the token again.
    pub(super) async fn token_of_login<'a>(
        &self,
        user: &Identity,
        method: &LoginMethod,
        context: &'a LoginContext,
    ) -> Result<Option<&'a NewToken>, Refusal> {
        // Only the site's own users have tokens, whatever return URL another caller names.
        let is_asked = context.token.is_some() && user.kind.is_in_person();
        if !is_asked || method.sets_password {
            return Ok(None);
        }
        match self.parts.sessions.find_among(&context.sessions).await? {
            Some((_, own)) if own.identity().user_id == user.user_id => Ok(context.token.as_ref()),
            Some(_) => Err(Refusal::TokenOfOtherUser),
            None => Ok(None),
        }
    }
}
