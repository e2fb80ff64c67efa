//! The name of every setting, so that a misspelt one can be told from one that is unset.

/// Settings whose values are never printed. Each can also come from the file that `NAME_FILE` names.
pub const SECRET: &[&str] = &[
    "DATABASE_URL",
    "SUPABASE_ANON_KEY",
    "SUPABASE_JWT_SECRET",
    "SUPABASE_PUBLISHABLE_KEY",
    "VESTIBULE_ACCEPTED_SECRETS",
    "VESTIBULE_ADMIN_DATABASE_URL",
    "VESTIBULE_DATABASE_URL",
    "VESTIBULE_FORWARDING_KEY",
    "VESTIBULE_PURGE_DATABASE_URL",
    "VESTIBULE_SECRET",
    "VESTIBULE_SUPABASE_ADMIN_KEY",
];

pub const PLAIN: &[&str] = &[
    "SUPABASE_AUTH_URL",
    "SUPABASE_URL",
    "VESTIBULE_ACCESS_TOKEN_HEADER",
    "VESTIBULE_ALLOWED_HOSTS",
    "VESTIBULE_AUDIT_RETENTION",
    "VESTIBULE_CACHE_SIZE",
    "VESTIBULE_CAPTCHA",
    "VESTIBULE_CAPTCHA_SITE_KEY",
    "VESTIBULE_CONSOLE_LISTEN",
    "VESTIBULE_CONSOLE_ROLE",
    "VESTIBULE_CONSOLE_URL",
    "VESTIBULE_COOKIE_DOMAIN",
    "VESTIBULE_COOKIE_NAME",
    "VESTIBULE_CORS_ORIGINS",
    "VESTIBULE_DEFAULT_ROLE",
    "VESTIBULE_EMAIL_DOMAINS",
    "VESTIBULE_FAILURE_DELAY",
    "VESTIBULE_FRESH_LOGIN",
    "VESTIBULE_GROUPS_CLAIM",
    "VESTIBULE_GROUPS_FUNCTION",
    "VESTIBULE_HOME_URL",
    "VESTIBULE_IDLE_TIMEOUT",
    "VESTIBULE_JWT_AUDIENCE",
    "VESTIBULE_JWT_ISSUER",
    "VESTIBULE_LIMIT_ACCOUNT_FAILURES",
    "VESTIBULE_LIMIT_ADDRESS_FAILURES",
    "VESTIBULE_LIMIT_ADDRESS_MAILS",
    "VESTIBULE_LIMIT_ADDRESS_TEXTS",
    "VESTIBULE_LIMIT_CODES",
    "VESTIBULE_LIMIT_FAILURES",
    "VESTIBULE_LIMIT_MAILS",
    "VESTIBULE_LIMIT_REQUESTS",
    "VESTIBULE_LIMIT_SESSIONS",
    "VESTIBULE_LIMIT_SITE_TEXTS",
    "VESTIBULE_LIMIT_TEXTS",
    "VESTIBULE_LIMIT_LINKS",
    "VESTIBULE_LISTEN",
    "VESTIBULE_LOCALES",
    "VESTIBULE_LOGO",
    "VESTIBULE_LOG_FORMAT",
    "VESTIBULE_LOG_LEVEL",
    "VESTIBULE_MAIL_INTERVAL",
    "VESTIBULE_MAIL_SIGN_IN",
    "VESTIBULE_MAX_LIFETIME",
    "VESTIBULE_MEMBER_FUNCTION",
    "VESTIBULE_NAME",
    "VESTIBULE_OUTAGE_GRACE",
    "VESTIBULE_PARTNER_AUDIENCE",
    "VESTIBULE_PARTNER_ISSUER",
    "VESTIBULE_PARTNER_JWKS_URL",
    "VESTIBULE_PARTNER_KEY_FILE",
    "VESTIBULE_PARTNER_ORIGINS",
    "VESTIBULE_PARTNER_ROLE",
    "VESTIBULE_PASSKEYS",
    "VESTIBULE_PERSONAL_TOKENS",
    "VESTIBULE_POOL_SIZE",
    "VESTIBULE_PREFIX",
    "VESTIBULE_PROVIDERS",
    "VESTIBULE_PUBLIC_URL",
    "VESTIBULE_QUOTAS",
    "VESTIBULE_RECHECK",
    "VESTIBULE_RELAY_APPS",
    "VESTIBULE_RELAY_CONNECTIONS",
    "VESTIBULE_RELAY_SESSION_CONNECTIONS",
    "VESTIBULE_RELAY_USER_CONNECTIONS",
    "VESTIBULE_REMEMBER_ME",
    "VESTIBULE_ROLES",
    "VESTIBULE_ROLE_CLAIM",
    "VESTIBULE_ROLE_FUNCTION",
    "VESTIBULE_SECOND_FACTORS",
    "VESTIBULE_SIGNED_IDENTITY",
    "VESTIBULE_SIGNUP",
    "VESTIBULE_STYLESHEET",
    "VESTIBULE_SUPABASE_MFA_RATE",
    "VESTIBULE_SUPABASE_OTP_RATE",
    "VESTIBULE_SUPABASE_PASSKEY_RATE",
    "VESTIBULE_SUPABASE_SSO_RATE",
    "VESTIBULE_SUPABASE_TOKEN_RATE",
    "VESTIBULE_SUPABASE_VERIFY_RATE",
    "VESTIBULE_TENANT_CLAIMS",
    "VESTIBULE_TRUSTED_PROXIES",
    "VESTIBULE_USERNAME_CLAIM",
    "VESTIBULE_USER_CLAIMS",
    "VESTIBULE_WORKERS",
];

pub fn is_secret(name: &str) -> bool {
    SECRET.contains(&name)
}

pub fn is_known(name: &str) -> bool {
    PLAIN.contains(&name) || is_secret(name.strip_suffix("_FILE").unwrap_or(name))
}

/// Whether a variable was meant for Vestibule. The environment and `.env` also serve other programs.
pub fn is_ours(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    // Kubernetes sets these in every pod once a Service is called vestibule.
    let from_kubernetes =
        name.starts_with("VESTIBULE_PORT") || name.starts_with("VESTIBULE_SERVICE_");
    is_known(&name) || (name.starts_with("VESTIBULE_") && !from_kubernetes)
}

pub fn most_like(name: &str) -> Option<&'static str> {
    let name = name.to_ascii_uppercase();
    let distance_to = |&known: &&'static str| (strsim::damerau_levenshtein(&name, known), known);
    let is_near = |known: &&&str| known.len().abs_diff(name.len()) <= 4;
    let near = SECRET.iter().chain(PLAIN).filter(is_near);
    let (distance, known) = near.map(distance_to).min()?;
    (distance <= 4).then_some(known)
}
