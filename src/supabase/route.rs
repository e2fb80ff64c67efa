//! The routes of Supabase Auth that Vestibule calls.

use reqwest::Method;
use uuid::Uuid;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum Route {
    PasswordGrant,
    PkceGrant,
    RefreshGrant,
    Otp,
    Recover,
    SignUp,
    VerifyLink,
    VerifyCode,
    GetUser,
    UpdateUser,
    EnrolFactor,
    ChallengeFactor(Uuid),
    VerifyFactor(Uuid),
    RemoveFactor(Uuid),
    Logout,
    Settings,
    SigningKeys,
    Health,
}

impl Route {
    pub(super) fn method_and_path(self) -> (Method, String) {
        match self {
            Self::PasswordGrant => (Method::POST, "/token?grant_type=password".into()),
            Self::PkceGrant => (Method::POST, "/token?grant_type=pkce".into()),
            Self::RefreshGrant => (Method::POST, "/token?grant_type=refresh_token".into()),
            Self::Otp => (Method::POST, "/otp".into()),
            Self::Recover => (Method::POST, "/recover".into()),
            Self::SignUp => (Method::POST, "/signup".into()),
            Self::VerifyLink | Self::VerifyCode => (Method::POST, "/verify".into()),
            Self::GetUser => (Method::GET, "/user".into()),
            Self::UpdateUser => (Method::PUT, "/user".into()),
            Self::EnrolFactor => (Method::POST, "/factors".into()),
            Self::ChallengeFactor(id) => (Method::POST, format!("/factors/{id}/challenge")),
            Self::VerifyFactor(id) => (Method::POST, format!("/factors/{id}/verify")),
            Self::RemoveFactor(id) => (Method::DELETE, format!("/factors/{id}")),
            Self::Logout => (Method::POST, "/logout?scope=local".into()),
            Self::Settings => (Method::GET, "/settings".into()),
            Self::SigningKeys => (Method::GET, "/.well-known/jwks.json".into()),
            Self::Health => (Method::GET, "/health".into()),
        }
    }

    pub(super) fn sends_mail(self) -> bool {
        matches!(self, Self::Otp | Self::Recover | Self::SignUp)
    }
}
