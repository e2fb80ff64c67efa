//! Times, counts and events, as people say them.

use std::time::{Duration, SystemTime};

use uuid::Uuid;

pub use crate::web::names::browser;
use crate::{
    admin::{
        actions::ActionError,
        db::AuditRow,
        supabase::{AdminError, AnyFactor},
    },
    domain::{factor_kind::FactorKind, outage::Part},
};

pub const UNKNOWN_OUTCOME: &str = "It is not known whether that worked";
pub const LOOK_FIRST: &str = "The change may have been made all the same. Go back to see, and make it again if it is missing.";

/// Formats a time in UTC as `2026-01-31 09:30:05`.
pub fn second(at: SystemTime) -> String {
    let stamp = humantime::format_rfc3339_seconds(at).to_string();
    stamp.trim_end_matches('Z').replace('T', " ")
}

/// Formats a time in UTC as `2026-01-31 09:30`.
pub fn minute(at: SystemTime) -> String {
    second(at).chars().take(16).collect()
}

/// Formats a time in UTC as `2026-01-31`.
pub fn date(at: SystemTime) -> String {
    second(at).chars().take(10).collect()
}

pub fn ago(at: SystemTime, now: SystemTime) -> String {
    match now.duration_since(at) {
        Ok(age) if age.as_secs() >= 60 => format!("{} ago", span(age)),
        _ => "just now".to_owned(),
    }
}

/// Formats a duration in whole numbers of the largest unit that fits.
pub fn span(time: Duration) -> String {
    let seconds = time.as_secs().max(1);
    let units = [(24 * 60 * 60, "day"), (60 * 60, "hour"), (60, "minute")];
    let fitting = units.into_iter().find(|&(length, _)| seconds >= length);
    let (length, unit) = fitting.unwrap_or((1, "second"));
    match seconds / length {
        1 => format!("1 {unit}"),
        count => format!("{count} {unit}s"),
    }
}

/// A user's email address, else their id.
pub fn user(email: &str, id: Uuid) -> String {
    match email {
        "" => id.to_string(),
        email => email.to_owned(),
    }
}

/// Whom or which API token an event is about, if that is known.
pub fn subject(event: &AuditRow) -> String {
    let email = event.email.as_deref().unwrap_or_default();
    event
        .user_id
        .map_or_else(|| email.to_owned(), |id| user(email, id))
}

pub fn device(user_agent: Option<&str>) -> String {
    let named = user_agent.filter(|user_agent| !user_agent.is_empty());
    named.map_or_else(|| "Unknown".to_owned(), browser)
}

pub fn factor(factor: &AnyFactor) -> String {
    let kind = match factor.kind() {
        Some(FactorKind::Totp) => "Authenticator app",
        Some(FactorKind::WebAuthn) => "Security key",
        Some(FactorKind::Phone) => "Text messages",
        None => &factor.factor_type,
    };
    match factor.name() {
        "" => kind.to_owned(),
        name => format!("{kind}: {name}"),
    }
}

pub fn outage(part: Part) -> &'static str {
    match part {
        Part::Postgres => "The database does not answer. Please try again in a moment.",
        Part::Supabase => "Supabase does not answer. Please try again in a moment.",
        Part::Partner | Part::Vestibule => "Please try again in a moment.",
    }
}

/// What has become of an action that met this error.
pub fn verdict(error: &ActionError) -> &'static str {
    match error {
        ActionError::InDoubt(_) => UNKNOWN_OUTCOME,
        ActionError::Halfway(_) => "That was done only in part",
        _ => "That did not work",
    }
}

/// Why an action cannot be taken. The details of a failed call or query go only to the log.
pub fn reason(error: &ActionError) -> String {
    use ActionError::{Halfway, InDoubt, Outage, Postgres, Supabase};

    let words = match error {
        Supabase(AdminError::Failed(error)) if error.is_of_invitation() && error.is_crash() => {
            "Supabase could not send the invitation. Have the project's mail server checked."
        }
        Supabase(AdminError::Failed(_)) => outage(Part::Supabase),
        Supabase(AdminError::Refused(_)) => "Supabase refused this. The console's log says why.",
        InDoubt(_) => return format!("Supabase failed, or its answer was lost. {LOOK_FIRST}"),
        Halfway(_) => {
            "Supabase has made the change, but the database does not answer. So it may be missing \
             from the audit trail, and may reach open sessions late. Make it again, or sign the user \
             out everywhere."
        }
        Postgres(_) => outage(Part::Postgres),
        Outage(error) => outage(error.part),
        error => return error.to_string(),
    };
    words.to_owned()
}

/// An audit event's name in plain words. Most names only lose their underscores.
pub fn event(name: &str) -> String {
    let words = match name {
        "audit_exported" => "audit trail exported",
        "first_proof" => "email address verified",
        "lockout" => "lock-out",
        "lockout_lifted" => "lock-out lifted",
        "revocation" => "session revoked",
        "step_up" => "second factor given",
        "step_up_failed" => "second factor failed",
        name => name,
    };
    let words = match words.split_once('_') {
        Some(("factor", rest)) => format!("second factor {rest}"),
        Some(("token", rest)) => format!("API token {rest}"),
        Some(("user", rest)) => format!("local account {rest}"),
        _ => words.to_owned(),
    };
    let mut words = words.replace('_', " ");
    if let Some(first) = words.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    words
}

/// An event's detail. A failure's detail is a name such as `wrong_credentials`; others hold users'
/// text.
pub fn detail(event: &AuditRow) -> Option<String> {
    let detail = event.detail.as_ref()?;
    Some(match event.event.ends_with("_failed") {
        true => detail.replace('_', " "),
        false => detail.clone(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::infra::clock;

    #[test]
    fn an_age_is_given_in_its_largest_unit() {
        let now = clock::now();
        let ages = [59, 60, 7199, 7200, 3 * 86_400];
        assert_eq!(
            ages.map(|age| ago(now - Duration::from_secs(age), now)),
            [
                "just now",
                "1 minute ago",
                "1 hour ago",
                "2 hours ago",
                "3 days ago"
            ]
        );
        assert_eq!(ago(now + Duration::from_secs(90), now), "just now");
    }
}
