//! The error codes that Supabase Auth gives with a 4xx on the routes that Vestibule calls.

use reqwest::StatusCode;

/// A variant's name, in snake case, is Supabase's code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr)]
#[cfg_attr(test, derive(strum::EnumIter))]
#[strum(serialize_all = "snake_case")]
pub enum ErrorCode {
    BadCodeVerifier,
    BadJwt,
    CaptchaFailed,
    CurrentPasswordInvalid,
    CurrentPasswordRequired,
    EmailNotConfirmed,
    EmailProviderDisabled,
    FlowStateExpired,
    FlowStateNotFound,
    /// A hook of the project's said no. Only such an error has no code of its own.
    #[strum(serialize = "unknown", to_string = "hook_refused")]
    HookRefused,
    InsufficientAal,
    InvalidCredentials,
    MfaFactorNotFound,
    MfaTotpEnrollNotEnabled,
    MfaVerificationFailed,
    MfaVerificationRejected,
    /// Any 429 but `over_request_rate_limit`: `over_email_send_rate_limit`, or a hook's own limit.
    OtherRateLimit,
    OtpDisabled,
    OtpExpired,
    OverRequestRateLimit,
    ReauthenticationNeeded,
    RefreshTokenAlreadyUsed,
    RefreshTokenNotFound,
    SamePassword,
    SessionExpired,
    SessionNotFound,
    SignupDisabled,
    UserAlreadyExists,
    UserBanned,
    UserNotFound,
    UserSsoManaged,
    ValidationFailed,
    /// Any code that is not listed here.
    Unlisted,
}

impl ErrorCode {
    pub(super) fn of(status: StatusCode, name: &str) -> Self {
        match (status, name.parse().unwrap_or(Self::Unlisted)) {
            (_, Self::OverRequestRateLimit) => Self::OverRequestRateLimit,
            (StatusCode::TOO_MANY_REQUESTS, _) => Self::OtherRateLimit,
            (_, code) => code,
        }
    }
}
