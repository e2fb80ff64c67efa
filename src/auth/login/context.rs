//! What a login needs to know about the client.

use super::SignUp;
use crate::{
    auth::session::{NewToken, SessionId},
    infra::{db::Actor, supabase::CaptchaToken},
};

pub struct LoginContext {
    pub actor: Actor,
    /// The sessions that the browser holds, which a login ends.
    pub sessions: Vec<SessionId>,
    /// The personal token that the browser began this login for. The browser then keeps its
    /// sessions.
    pub token: Option<NewToken>,
    /// Whether "remember me" was ticked.
    pub remember: bool,
    /// A JSON client cannot be sent to the page that asks for a second factor.
    pub reads_pages: bool,
    /// The account that this browser has signed up.
    pub sign_up: Option<SignUp>,
    pub captcha: Option<CaptchaToken>,
}
