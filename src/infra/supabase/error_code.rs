//! The error codes that Supabase Auth gives with a 4xx on the routes that Vestibule calls.

use reqwest::StatusCode;

/// A variant's name, in snake case, is Supabase's code, unless it says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr)]
#[cfg_attr(test, derive(strum::EnumIter))]
#[strum(serialize_all = "snake_case")]
pub enum ErrorCode {
    BadCodeVerifier,
    BadJwt,
    CaptchaFailed,
    /// Too many refreshes of one session at once.
    Conflict,
    CurrentPasswordInvalid,
    CurrentPasswordRequired,
    EmailAddressInvalid,
    EmailAddressNotAuthorized,
    EmailExists,
    EmailNotConfirmed,
    EmailProviderDisabled,
    FlowStateExpired,
    FlowStateNotFound,
    /// A hook of the project's gave no usable answer.
    #[strum(
        serialize = "hook_timeout",
        serialize = "hook_timeout_after_retry",
        serialize = "hook_payload_over_size_limit",
        serialize = "hook_payload_invalid_content_type"
    )]
    HookFailed,
    /// A hook of the project's said no. Only such an error has no code of its own.
    #[strum(serialize = "unknown", to_string = "hook_refused")]
    HookRefused,
    /// A hook of the project's answered 408.
    HookRequestTimeout,
    InsufficientAal,
    InvalidCredentials,
    MfaChallengeExpired,
    MfaFactorNameConflict,
    MfaFactorNotFound,
    MfaIpAddressMismatch,
    /// The factor is of another kind than TOTP, and that kind is turned off.
    #[strum(
        serialize = "mfa_phone_enroll_not_enabled",
        serialize = "mfa_phone_verify_not_enabled",
        serialize = "mfa_webauthn_verify_not_enabled",
        serialize = "mfa_webauthn_enroll_not_enabled"
    )]
    MfaOtherKindNotEnabled,
    MfaTotpEnrollNotEnabled,
    MfaTotpVerifyNotEnabled,
    MfaVerificationFailed,
    MfaVerificationRejected,
    MfaVerifiedFactorExists,
    NoAuthorization,
    NotAdmin,
    /// Any 429 but `over_request_rate_limit`: `over_email_send_rate_limit`, or a hook's own limit.
    OtherRateLimit,
    OtpDisabled,
    OtpExpired,
    OverRequestRateLimit,
    PasskeyDisabled,
    PhoneNotConfirmed,
    ReauthenticationNeeded,
    RefreshTokenAlreadyUsed,
    RefreshTokenNotFound,
    SamePassword,
    SamlProviderDisabled,
    SessionExpired,
    SessionNotFound,
    SignupDisabled,
    SsoProviderDisabled,
    SsoProviderNotFound,
    TooManyEnrolledMfaFactors,
    TooManyPasskeys,
    UserAlreadyExists,
    UserBanned,
    UserNotFound,
    UserSsoManaged,
    ValidationFailed,
    WebauthnChallengeExpired,
    WebauthnChallengeNotFound,
    WebauthnCredentialExists,
    WebauthnVerificationFailed,
    /// Any code that is not listed here.
    Unlisted,
}

impl ErrorCode {
    pub(super) fn of(status: StatusCode, name: &str) -> Self {
        match (status, name.parse().unwrap_or(Self::Unlisted)) {
            (_, Self::OverRequestRateLimit) => Self::OverRequestRateLimit,
            (StatusCode::TOO_MANY_REQUESTS, _) => Self::OtherRateLimit,
            (StatusCode::REQUEST_TIMEOUT, _) => Self::HookRequestTimeout,
            (_, code) => code,
        }
    }
}
