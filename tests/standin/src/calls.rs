//! The endpoints, and the record of what was asked of them.

use std::collections::BTreeMap;
use std::time::Instant;

use serde_json::Value;

/// What a request asks for. Each grant of `/token` counts as an endpoint of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Endpoint {
    /// Stands for every endpoint, in faults and counters.
    Any,
    /// `POST /token?grant_type=password`
    Password,
    /// `POST /token?grant_type=refresh_token`
    Refresh,
    /// `POST /token?grant_type=pkce`
    Pkce,
    /// `POST /token` with another grant, or none.
    OtherGrant,
    /// `POST /logout`
    Logout,
    /// `GET /user`
    User,
    /// `PUT /user`
    UpdateUser,
    /// `GET /settings`
    Settings,
    /// `GET /health`
    Health,
    /// `GET /.well-known/jwks.json`
    Jwks,
    /// `POST /factors`
    Enroll,
    /// `POST /factors/{id}/challenge`
    Challenge,
    /// `POST /factors/{id}/verify`
    VerifyFactor,
    /// `DELETE /factors/{id}`
    Unenroll,
    /// `POST /passkeys/authentication/options`
    PasskeyLoginOptions,
    /// `POST /passkeys/authentication/verify`
    PasskeyLogin,
    /// `POST /passkeys/registration/options`
    NewPasskeyOptions,
    /// `POST /passkeys/registration/verify`
    AddPasskey,
    /// `GET /passkeys`
    ListPasskeys,
    /// `PATCH /passkeys/{id}`
    RenamePasskey,
    /// `DELETE /passkeys/{id}`
    RemovePasskey,
    /// `POST /otp`
    Otp,
    /// `POST /magiclink`
    MagicLink,
    /// `POST /resend`
    Resend,
    /// `POST /recover`
    Recover,
    /// `POST /signup`
    Signup,
    /// `POST /invite`
    Invite,
    /// `POST /verify`
    Verify,
    /// `GET /verify`, where the default mail templates lead.
    VerifyLink,
    /// `GET /authorize`
    Authorize,
    /// `GET /callback`
    Callback,
    /// `POST /sso`
    Sso,
    /// `POST /sso/saml/acs`
    SamlAcs,
    /// Everything under `/admin`.
    Admin,
    /// The social and SAML providers' own pages, outside `/auth/v1`.
    Provider,
    /// Where a real server's send-SMS hook hands over a text, outside `/auth/v1`.
    SmsHook,
    /// No such route.
    Unknown,
}

impl Endpoint {
    pub(crate) fn of(method: &str, path: &str, grant: &str) -> Self {
        let segments: Vec<_> = path.split('/').skip(1).collect();
        match (method, segments.as_slice()) {
            ("POST", ["token"]) => match grant {
                "password" => Self::Password,
                "refresh_token" => Self::Refresh,
                "pkce" => Self::Pkce,
                _ => Self::OtherGrant,
            },
            ("POST", ["logout"]) => Self::Logout,
            ("GET", ["user"]) => Self::User,
            ("PUT", ["user"]) => Self::UpdateUser,
            ("GET", ["settings"]) => Self::Settings,
            ("GET", ["health"]) => Self::Health,
            ("GET", [".well-known", "jwks.json"]) => Self::Jwks,
            ("POST", ["factors"]) => Self::Enroll,
            ("POST", ["factors", _, "challenge"]) => Self::Challenge,
            ("POST", ["factors", _, "verify"]) => Self::VerifyFactor,
            ("DELETE", ["factors", _]) => Self::Unenroll,
            ("POST", ["passkeys", "authentication", "options"]) => Self::PasskeyLoginOptions,
            ("POST", ["passkeys", "authentication", "verify"]) => Self::PasskeyLogin,
            ("POST", ["passkeys", "registration", "options"]) => Self::NewPasskeyOptions,
            ("POST", ["passkeys", "registration", "verify"]) => Self::AddPasskey,
            ("GET", ["passkeys"]) => Self::ListPasskeys,
            ("PATCH", ["passkeys", _]) => Self::RenamePasskey,
            ("DELETE", ["passkeys", _]) => Self::RemovePasskey,
            ("POST", ["otp"]) => Self::Otp,
            ("POST", ["magiclink"]) => Self::MagicLink,
            ("POST", ["resend"]) => Self::Resend,
            ("POST", ["recover"]) => Self::Recover,
            ("POST", ["signup"]) => Self::Signup,
            ("POST", ["invite"]) => Self::Invite,
            ("POST", ["verify"]) => Self::Verify,
            ("GET", ["verify"]) => Self::VerifyLink,
            ("GET", ["authorize"]) => Self::Authorize,
            ("GET", ["callback"]) => Self::Callback,
            ("POST", ["sso"]) => Self::Sso,
            ("POST", ["sso", "saml", "acs"]) => Self::SamlAcs,
            (_, ["admin", ..]) => Self::Admin,
            _ => Self::Unknown,
        }
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self == Self::Any || self == other
    }
}

/// One request, recorded on arrival, whatever became of it.
#[derive(Clone, Debug)]
pub struct Call {
    /// The endpoint, and with it the grant.
    pub endpoint: Endpoint,
    /// The path after `/auth/v1`.
    pub path: String,
    /// The query, decoded.
    pub query: BTreeMap<String, String>,
    /// Every header, by its lower-case name.
    pub headers: BTreeMap<String, String>,
    /// The JSON body, or `null`.
    pub body: Value,
    /// `Sb-Forwarded-For`, whether or not it was honoured.
    pub forwarded_for: Option<String>,
    /// `User-Agent`.
    pub user_agent: Option<String>,
    /// When it arrived.
    pub at: Instant,
    /// The status of the answer; `None` while the request is held, or if the caller left first.
    pub status: Option<u16>,
}
