//! A call to the admin API that failed. Unlike a visitor, an admin may be told every reason.

use crate::infra::supabase::{ErrorCode, SupabaseError};

#[derive(Debug, thiserror::Error)]
pub enum AdminError {
    #[error("Supabase has no such user.")]
    NoSuchUser,
    #[error("The user has no such second factor.")]
    NoSuchFactor,
    #[error("Someone with this email address has an account already.")]
    HasAccount,
    #[error("Supabase does not take this email address.")]
    BadAddress,
    #[error(
        "Supabase's own mail server only writes to the project's team. The project needs custom SMTP."
    )]
    AddressNotAuthorized,
    #[error("A hook of the Supabase project refused this.")]
    HookRefused,
    #[error(
        "Supabase's limit on mails is reached. Try again in an hour, or have the project's limit raised."
    )]
    MailLimit,
    #[error("Supabase does not take VESTIBULE_SUPABASE_ADMIN_KEY as an admin's key.")]
    KeyRefused,
    #[error("Supabase refused: {0}.")]
    Refused(SupabaseError),
    #[error("Supabase failed: {0}.")]
    Failed(SupabaseError),
}

impl AdminError {
    /// Whether Supabase may have done what was asked all the same.
    pub fn leaves_doubt(&self) -> bool {
        matches!(self, Self::Failed(error) if !error.had_no_effect())
    }

    /// Whether Supabase Auth itself reported the failure, in which case it has stopped working on the
    /// call.
    pub fn is_reported_by_supabase(&self) -> bool {
        matches!(self, Self::Failed(error) if error.is_crash())
    }
}

impl From<SupabaseError> for AdminError {
    #[rustfmt::skip]
    fn from(error: SupabaseError) -> Self {
        use ErrorCode::*;

        match error.code() {
            Some(UserNotFound)                           => Self::NoSuchUser,
            Some(MfaFactorNotFound)                      => Self::NoSuchFactor,
            Some(EmailExists)                            => Self::HasAccount,
            Some(ValidationFailed | EmailAddressInvalid)
                if error.is_of_invitation()              => Self::BadAddress,
            Some(EmailAddressNotAuthorized)              => Self::AddressNotAuthorized,
            Some(HookRefused)                            => Self::HookRefused,
            Some(OtherRateLimit)                         => Self::MailLimit,
            Some(BadJwt | NoAuthorization | NotAdmin)    => Self::KeyRefused,
            None if error.is_about_api_key()             => Self::KeyRefused,
            Some(HookFailed | HookRequestTimeout) | None => Self::Failed(error),
            Some(_)                                      => Self::Refused(error),
        }
    }
}
