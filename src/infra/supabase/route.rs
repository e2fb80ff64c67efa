//! The routes of Supabase Auth that Vestibule calls.

use reqwest::Method;
use uuid::Uuid;

use crate::infra::limits::SupabaseRateLimit;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum Route {
    PasswordGrant,
    PkceGrant,
    RefreshGrant,
    Sso,
    Otp,
    Recover,
    Resend,
    SignUp,
    VerifyLink,
    VerifyCode,
    GetUser,
    UpdateUser,
    ChangeEmail,
    EnrolFactor,
    ChallengeFactor(Uuid),
    /// A phone's challenge, which sends a text message.
    SendText(Uuid),
    VerifyTotp(Uuid),
    VerifyText(Uuid),
    VerifyKey(Uuid),
    /// The first answer of a new security key.
    RegisterKey(Uuid),
    RemoveFactor(Uuid),
    PasskeyLoginOptions,
    PasskeyGrant,
    NewPasskeyOptions,
    AddPasskey,
    ListPasskeys,
    RenamePasskey(Uuid),
    RemovePasskey(Uuid),
    Logout,
    LogoutOthers,
    Authorize,
    Settings,
    SigningKeys,
    Health,
    Admin(AdminRoute),
}

/// The routes that need the admin key.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum AdminRoute {
    #[default]
    ListUsers,
    GetUser(Uuid),
    UpdateUser(Uuid),
    /// With the user's id and the factor's.
    RemoveFactor(Uuid, Uuid),
    Invite,
}

impl AdminRoute {
    fn method_and_path(self) -> (Method, String) {
        match self {
            Self::ListUsers => (Method::GET, "/admin/users".into()),
            Self::GetUser(id) => (Method::GET, format!("/admin/users/{id}")),
            Self::UpdateUser(id) => (Method::PUT, format!("/admin/users/{id}")),
            Self::RemoveFactor(user, id) => {
                (Method::DELETE, format!("/admin/users/{user}/factors/{id}"))
            }
            Self::Invite => (Method::POST, "/invite".into()),
        }
    }
}

/// How a route is called, and what Supabase does on it.
pub(super) struct RouteSpec {
    pub method: Method,
    pub path: String,
    /// The rate limit that each call counts against, whatever its outcome.
    pub rate_limit: Option<SupabaseRateLimit>,
    /// Whether a project's CAPTCHA guards the route.
    pub has_captcha: bool,
    pub effect: RouteEffect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RouteEffect {
    /// A success uses up a mailed link or code, or a PKCE code.
    SpendsProof,
    /// A visitor has a mail sent, so a failure could reveal an account.
    SendsMail,
    Other,
}

impl Route {
    /// The table has no wildcard, so a new route does not compile until its row is written.
    #[rustfmt::skip]
    pub(super) fn spec(self) -> RouteSpec {
        use {RouteEffect::*, SupabaseRateLimit as Limit};

        let get = |path: &str| (Method::GET, path.to_owned());
        let post = |path: &str| (Method::POST, path.to_owned());
        let put_user = || (Method::PUT, "/user".to_owned());
        let ((method, path), rate_limit, has_captcha, effect) = match self {
            Self::PasswordGrant       => (post("/token?grant_type=password"),           Some(Limit::Token),           true,  Other),
            Self::PkceGrant           => (post("/token?grant_type=pkce"),               Some(Limit::Token),           false, SpendsProof),
            Self::RefreshGrant        => (post("/token?grant_type=refresh_token"),      Some(Limit::Token),           false, Other),
            Self::Sso                 => (post("/sso"),                                 Some(Limit::Sso),             true,  Other),
            Self::Otp                 => (post("/otp"),                                 Some(Limit::Otp),             true,  SendsMail),
            Self::Recover             => (post("/recover"),                             Some(Limit::Recover),         true,  SendsMail),
            Self::Resend              => (post("/resend"),                              Some(Limit::Resend),          true,  SendsMail),
            Self::SignUp              => (post("/signup"),                              Some(Limit::SignUp),          true,  SendsMail),
            Self::VerifyLink | Self::VerifyCode
                                      => (post("/verify"),                              Some(Limit::Verify),          false, SpendsProof),
            Self::GetUser             => (get("/user"),                                 None,                         false, Other),
            Self::UpdateUser          => (put_user(),                                   Some(Limit::UpdateUser),      false, Other),
            Self::ChangeEmail         => (put_user(),                                   Some(Limit::UpdateUser),      false, SendsMail),
            Self::EnrolFactor         => (post("/factors"),                             None,                         false, Other),
            Self::ChallengeFactor(id) | Self::SendText(id)
                                      => (post(&format!("/factors/{id}/challenge")),    Some(Limit::ChallengeFactor), false, Other),
            Self::VerifyTotp(id) | Self::VerifyText(id) | Self::VerifyKey(id) | Self::RegisterKey(id)
                                      => (post(&format!("/factors/{id}/verify")),       Some(Limit::VerifyFactor),    false, Other),
            Self::RemoveFactor(id)    => ((Method::DELETE, format!("/factors/{id}")),   None,                         false, Other),
            Self::PasskeyLoginOptions => (post("/passkeys/authentication/options"),     Some(Limit::Passkey),         true,  Other),
            Self::PasskeyGrant        => (post("/passkeys/authentication/verify"),      None,                         false, Other),
            Self::NewPasskeyOptions   => (post("/passkeys/registration/options"),       None,                         false, Other),
            Self::AddPasskey          => (post("/passkeys/registration/verify"),        None,                         false, Other),
            Self::ListPasskeys        => (get("/passkeys"),                             None,                         false, Other),
            Self::RenamePasskey(id)   => ((Method::PATCH, format!("/passkeys/{id}")),   None,                         false, Other),
            Self::RemovePasskey(id)   => ((Method::DELETE, format!("/passkeys/{id}")),  None,                         false, Other),
            Self::Logout              => (post("/logout?scope=local"),                  None,                         false, Other),
            Self::LogoutOthers        => (post("/logout?scope=others"),                 None,                         false, Other),
            Self::Authorize           => (get("/authorize"),                            None,                         false, Other),
            Self::Settings            => (get("/settings"),                             None,                         false, Other),
            Self::SigningKeys         => (get("/.well-known/jwks.json"),                None,                         false, Other),
            Self::Health              => (get("/health"),                               None,                         false, Other),
            Self::Admin(route)        => (route.method_and_path(),                      None,                         false, Other),
        };
        RouteSpec { method, path, rate_limit, has_captcha, effect }
    }
}
