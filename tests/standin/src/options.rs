//! The project's settings.

use std::time::Duration;

use crate::{Algorithm, Standin};

/// Defines each option once: as a field of [`Options`], its default and a [`Builder`] method.
macro_rules! options {
    ($($(#[$doc:meta])+ $name:ident: $type:ty = $default:expr,)+) => {
        /// Settings that [`Standin::configure`] can change while the server runs.
        #[derive(Clone, Debug)]
        pub struct Options {
            $($(#[$doc])+ pub $name: $type,)+
        }

        impl Default for Options {
            fn default() -> Self {
                Self { $($name: $default,)+ }
            }
        }

        impl Builder {
            $($(#[$doc])+ pub fn $name(mut self, value: $type) -> Self {
                self.options.$name = value;
                self
            })+
        }
    };
}

options! {
    /// How long new access tokens last. An hour by default.
    token_lifetime: Duration = Duration::from_secs(3600),
    /// How long a spent refresh token stays usable. Ten seconds by default, as hosted.
    reuse_interval: Duration = Duration::from_secs(10),
    /// The age at which a session's refresh gives `session_expired`. None by default.
    session_timebox: Option<Duration> = None,
    /// Time that a password check takes, for known users only, as bcrypt would. None by default.
    hash_delay: Duration = Duration::ZERO,
    /// What the network adds to each call: half on the way there, half back. None by default.
    latency: Duration = Duration::ZERO,
    /// Whether each caller's token buckets apply. Off by default.
    rate_limits: bool = false,
    /// The header that names a caller who is not forwarded. By default the IP address does.
    rate_limit_header: Option<String> = None,
    /// The refill of the `/token` bucket in five minutes, above zero. 150 by default.
    token_rate: u32 = 150,
    /// The same for `/verify`. 30 by default.
    verify_rate: u32 = 30,
    /// The same for each route that sends mail, and for `PUT /user`. 30 by default.
    otp_rate: u32 = 30,
    /// The refill in one minute for MFA challenges, and for their answers. 15 by default.
    mfa_rate: u32 = 15,
    /// Whether phones and security keys can be second factors. On by default, unlike at Supabase.
    more_factors: bool = true,
    /// The least time between two texts to one factor. A minute by default.
    text_interval: Duration = Duration::from_secs(60),
    /// The `max-age` of the published keys. Ten minutes by default, which Auth cannot change.
    jwks_max_age: Duration = Duration::from_secs(600),
    /// Whether an access-token hook refuses users whose `app_metadata` has `hook_refuses`, with
    /// that value as the status. On by default.
    token_hook: bool = true,
    /// Whether `Sb-Forwarded-For` counts when it comes with the secret key. On by default.
    ip_forwarding: bool = true,
    /// Where links lead when `redirect_to` is missing or refused.
    site_url: String = "http://localhost:3000".into(),
    /// Globs for the other URLs that `redirect_to` may name.
    redirect_allow_list: Vec<String> = Vec::new(),
    /// Whether strangers can create accounts. On by default.
    signup: bool = true,
    /// Whether a sign-up needs no confirmation mail. Off by default.
    autoconfirm: bool = false,
    /// Whether the present email address must confirm a change too. On by default.
    secure_email_change: bool = true,
    /// Whether a sign-up without an address makes an anonymous user. Off by default.
    anonymous_users: bool = false,
    /// Whether a CAPTCHA guards passwords and mail. A token passes once, if it begins with `solved`.
    /// Off by default.
    captcha: bool = false,
    /// Whether the email provider is on, as it is by default.
    email_provider: bool = true,
    /// The social providers that are on, such as `github`. None by default.
    providers: Vec<String> = Vec::new(),
    /// Whether the social providers insist on their scope or parameter. Off by default.
    strict_providers: bool = false,
    /// Whether SAML is on. Off by default.
    saml: bool = false,
    /// Who signs in at the provider, unless the form there is changed.
    provider_email: String = "social@example.com".into(),
    /// Whether passkeys are on. Off by default.
    passkeys: bool = false,
    /// How long a passkey's challenge lasts. Five minutes by default.
    passkey_challenge_lifetime: Duration = Duration::from_secs(300),
    /// The domain that passkeys and security keys are made for. `localhost` by default.
    webauthn_rp_id: String = "localhost".into(),
    /// The origins of the pages that may use them. `http://localhost:3000` by default.
    webauthn_origins: Vec<String> = vec!["http://localhost:3000".into()],
    /// The fewest bytes in a new password. Six by default.
    password_min_length: usize = 6,
    /// Sets of characters; a new password needs one from each. None by default.
    password_required_characters: Vec<String> = Vec::new(),
    /// Passwords that are refused as `pwned`. None by default.
    leaked_passwords: Vec<String> = Vec::new(),
    /// Whether a password change needs `current_password`. Off by default.
    require_current_password: bool = false,
    /// Whether a session over 24 hours old is refused a password change. Off by default.
    require_reauthentication: bool = false,
    /// The least time between two mails of one kind to one user. A minute by default, as hosted.
    mail_interval: Duration = Duration::from_secs(60),
    /// The most mails that the whole project sends in an hour. Unlimited by default.
    mails_per_hour: Option<usize> = None,
    /// How long mailed links and codes last. An hour by default, as hosted.
    mail_token_lifetime: Duration = Duration::from_secs(3600),
}

/// Starts a [`Standin`] with other than the default settings.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    pub(crate) options: Options,
    pub(crate) algorithm: Algorithm,
    pub(crate) port: u16,
}

impl Builder {
    /// What signs access tokens. ES256 by default.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = algorithm;
        self
    }

    /// Rate limits without forwarding: all of one program's calls share its buckets, while a
    /// browser on the same machine has its own.
    pub fn one_address(self) -> Self {
        self.rate_limits(true)
            .ip_forwarding(false)
            .rate_limit_header(Some("user-agent".into()))
    }

    /// The loopback port. A free one by default.
    pub fn port(mut self, port: u16) -> Self {
        self.port = port;
        self
    }

    /// Starts the server, which takes connections from the moment this returns.
    pub fn start(self) -> Standin {
        Standin::launch(self)
    }
}
