//! The Supabase project behind the demo.

use std::time::Duration;

use kit::Settings;
use serde_json::json;
use standin::{Standin, User};

/// Lowest first. The stand-in has one user for each.
pub const ROLES: [&str; 3] = ["viewer", "editor", "admin"];
pub const PASSWORD: &str = "open-sesame";
pub const ADMIN_KEY: &str = "VESTIBULE_SUPABASE_ADMIN_KEY";

/// With a hosted project's minute, a sign-in link would hold back the recovery mail that is tried next.
const MAIL_INTERVAL: Duration = Duration::from_secs(1);

pub enum Project {
    Standin(Standin),
    /// The caller's own, at this URL.
    Real(String),
}

impl Project {
    /// The project that `settings` name, or else a new stand-in for the site at `origin`.
    pub fn choose(settings: &Settings, origin: &str) -> Self {
        let names = ["SUPABASE_URL", "SUPABASE_AUTH_URL"];
        if let Some(url) = names.iter().find_map(|name| settings.get(name)) {
            return Self::Real(url.to_owned());
        }
        let standin = Standin::builder()
            .site_url(origin.to_owned())
            .mail_interval(MAIL_INTERVAL)
            .start();
        for role in ROLES {
            let user = User::new(email_of(role), PASSWORD).app_metadata(json!({ "role": role }));
            standin.add_user(match role {
                "admin" => user.totp(),
                "editor" => user.app_metadata(json!({ "groups": ["newsroom"] })),
                _ => user,
            });
        }
        Self::Standin(standin)
    }

    /// Has `settings` name this project.
    pub fn configure(&self, settings: Settings) -> Settings {
        let Self::Standin(standin) = self else {
            return settings;
        };
        let mail_interval = format!("{}s", MAIL_INTERVAL.as_secs());
        settings
            .unset("SUPABASE_PUBLISHABLE_KEY")
            .set("SUPABASE_URL", standin.url())
            .set("SUPABASE_ANON_KEY", standin.anon_key())
            .set(ADMIN_KEY, standin.secret_key())
            .set("VESTIBULE_MAIL_INTERVAL", mail_interval)
    }

    pub fn is_standin(&self) -> bool {
        matches!(self, Self::Standin(_))
    }
}

pub fn email_of(role: &str) -> String {
    format!("{role}@example.com")
}
