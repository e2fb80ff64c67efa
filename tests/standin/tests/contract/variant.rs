//! The project's settings, as the contract tests need them.
//!
//! A real server takes its settings at start, so each variant is a server of its own, and all
//! share one database.

use standin::Options;

#[derive(Clone, Copy)]
pub enum Variant {
    Usual,
    SignupOff,
    EmailOff,
    Autoconfirm,
    Saml,
    OneAddress,
    OneConfirmation,
    FewMails,
    TokenHook,
    /// Send a real server no token: it would ask the vendor.
    Captcha,
    GuardedPasswords,
    AppsOnly,
}

impl Variant {
    /// The environment variable with the real server's URL.
    pub fn variable(self) -> &'static str {
        match self {
            Self::Usual => "CONTRACT_AUTH_URL",
            Self::SignupOff => "CONTRACT_AUTH_URL_SIGNUP_OFF",
            Self::EmailOff => "CONTRACT_AUTH_URL_EMAIL_OFF",
            Self::Autoconfirm => "CONTRACT_AUTH_URL_AUTOCONFIRM",
            Self::Saml => "CONTRACT_AUTH_URL_SAML",
            Self::OneAddress => "CONTRACT_AUTH_URL_ONE_ADDRESS",
            Self::OneConfirmation => "CONTRACT_AUTH_URL_ONE_CONFIRMATION",
            Self::FewMails => "CONTRACT_AUTH_URL_FEW_MAILS",
            Self::TokenHook => "CONTRACT_AUTH_URL_TOKEN_HOOK",
            Self::AppsOnly => "CONTRACT_AUTH_URL_APPS_ONLY",
            Self::Captcha => "CONTRACT_AUTH_URL_CAPTCHA",
            Self::GuardedPasswords => "CONTRACT_AUTH_URL_GUARDED_PASSWORDS",
        }
    }

    pub fn options(self) -> Options {
        let mut options = Options {
            rate_limits: true,
            anonymous_users: true,
            passkeys: true,
            token_hook: false,
            providers: ["azure", "keycloak", "workos", "x"].map(Into::into).into(),
            strict_providers: true,
            redirect_allow_list: vec!["https://*.example.com/auth/*".into()],
            ..Options::default()
        };
        match self {
            Self::Usual => {}
            Self::SignupOff => options.signup = false,
            Self::EmailOff => options.email_provider = false,
            Self::Autoconfirm => options.autoconfirm = true,
            Self::Saml => options.saml = true,
            Self::OneAddress => {
                options.ip_forwarding = false;
                options.rate_limit_header = Some("User-Agent".into());
            }
            Self::OneConfirmation => options.secure_email_change = false,
            Self::FewMails => options.mails_per_hour = Some(2),
            Self::TokenHook => options.token_hook = true,
            Self::AppsOnly => options.more_factors = false,
            Self::Captcha => options.captcha = true,
            Self::GuardedPasswords => {
                options.require_reauthentication = true;
                options.require_current_password = true;
            }
        }
        options
    }
}
