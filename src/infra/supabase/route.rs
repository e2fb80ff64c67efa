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
    /// The challenge of a phone.
    SendText(Uuid),
    VerifyTotp(Uuid),
    VerifyText(Uuid),
    VerifyKey(Uuid),
    /// The first answer of a new key.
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
    /// Of this user, this factor.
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

impl Route {
    pub(super) fn method_and_path(self) -> (Method, String) {
        match self {
            Self::PasswordGrant => (Method::POST, "/token?grant_type=password".into()),
            Self::PkceGrant => (Method::POST, "/token?grant_type=pkce".into()),
            Self::RefreshGrant => (Method::POST, "/token?grant_type=refresh_token".into()),
            Self::Sso => (Method::POST, "/sso".into()),
            Self::Otp => (Method::POST, "/otp".into()),
            Self::Recover => (Method::POST, "/recover".into()),
            Self::Resend => (Method::POST, "/resend".into()),
            Self::SignUp => (Method::POST, "/signup".into()),
            Self::VerifyLink | Self::VerifyCode => (Method::POST, "/verify".into()),
            Self::GetUser => (Method::GET, "/user".into()),
            Self::UpdateUser | Self::ChangeEmail => (Method::PUT, "/user".into()),
            Self::EnrolFactor => (Method::POST, "/factors".into()),
            Self::ChallengeFactor(id) | Self::SendText(id) => {
                (Method::POST, format!("/factors/{id}/challenge"))
            }
            Self::VerifyTotp(id)
            | Self::VerifyText(id)
            | Self::VerifyKey(id)
            | Self::RegisterKey(id) => (Method::POST, format!("/factors/{id}/verify")),
            Self::RemoveFactor(id) => (Method::DELETE, format!("/factors/{id}")),
            Self::PasskeyLoginOptions => (Method::POST, "/passkeys/authentication/options".into()),
            Self::PasskeyGrant => (Method::POST, "/passkeys/authentication/verify".into()),
            Self::NewPasskeyOptions => (Method::POST, "/passkeys/registration/options".into()),
            Self::AddPasskey => (Method::POST, "/passkeys/registration/verify".into()),
            Self::ListPasskeys => (Method::GET, "/passkeys".into()),
            Self::RenamePasskey(id) => (Method::PATCH, format!("/passkeys/{id}")),
            Self::RemovePasskey(id) => (Method::DELETE, format!("/passkeys/{id}")),
            Self::Logout => (Method::POST, "/logout?scope=local".into()),
            Self::LogoutOthers => (Method::POST, "/logout?scope=others".into()),
            Self::Authorize => (Method::GET, "/authorize".into()),
            Self::Settings => (Method::GET, "/settings".into()),
            Self::SigningKeys => (Method::GET, "/.well-known/jwks.json".into()),
            Self::Health => (Method::GET, "/health".into()),
            Self::Admin(route) => route.method_and_path(),
        }
    }

    /// The bucket from which Supabase takes a token for each call, whatever its outcome.
    pub(super) fn bucket(self) -> Option<SupabaseRateLimit> {
        Some(match self {
            Self::PasswordGrant | Self::PkceGrant | Self::RefreshGrant => SupabaseRateLimit::Token,
            Self::Sso => SupabaseRateLimit::Sso,
            Self::Otp => SupabaseRateLimit::Otp,
            Self::Recover => SupabaseRateLimit::Recover,
            Self::Resend => SupabaseRateLimit::Resend,
            Self::SignUp => SupabaseRateLimit::SignUp,
            Self::VerifyLink | Self::VerifyCode => SupabaseRateLimit::Verify,
            Self::UpdateUser | Self::ChangeEmail => SupabaseRateLimit::UpdateUser,
            Self::ChallengeFactor(_) | Self::SendText(_) => SupabaseRateLimit::ChallengeFactor,
            Self::VerifyTotp(_)
            | Self::VerifyText(_)
            | Self::VerifyKey(_)
            | Self::RegisterKey(_) => SupabaseRateLimit::VerifyFactor,
            Self::GetUser | Self::EnrolFactor | Self::RemoveFactor(_) => return None,
            Self::Logout | Self::LogoutOthers => return None,
            Self::PasskeyLoginOptions => SupabaseRateLimit::Passkey,
            Self::PasskeyGrant | Self::NewPasskeyOptions | Self::AddPasskey => return None,
            Self::ListPasskeys | Self::RenamePasskey(_) | Self::RemovePasskey(_) => return None,
            Self::Authorize | Self::Settings | Self::SigningKeys | Self::Health => return None,
            Self::Admin(_) => return None,
        })
    }

    pub(super) fn spends_proof(self) -> bool {
        matches!(self, Self::PkceGrant | Self::VerifyLink | Self::VerifyCode)
    }

    /// Whether a project's CAPTCHA guards it.
    pub(super) fn has_captcha(self) -> bool {
        matches!(
            self,
            Self::PasswordGrant
                | Self::PasskeyLoginOptions
                | Self::Sso
                | Self::Otp
                | Self::Recover
                | Self::Resend
                | Self::SignUp
        )
    }

    pub(super) fn sends_mail(self) -> bool {
        matches!(
            self,
            Self::Otp | Self::Recover | Self::Resend | Self::SignUp | Self::ChangeEmail
        )
    }
}
