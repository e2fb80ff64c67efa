//! The rules for new passwords.

use serde_json::{Value, json};

use crate::Options;
use crate::http::{Outcome, Refusal, invalid, refusal};

pub fn check(options: &Options, password: &str) -> Outcome<()> {
    if password.len() > 72 {
        return Err(invalid("Password cannot be longer than 72 characters"));
    }
    weakness(options, password).map_or(Ok(()), |weakness| {
        Err(Refusal {
            details: json!({"weak_password": {"reasons": weakness["reasons"]}}),
            ..refusal(
                422,
                "weak_password",
                weakness["message"].as_str().unwrap_or_default(),
            )
        })
    })
}

/// `{message, reasons}` for a password that breaks the project's rules.
pub fn weakness(options: &Options, password: &str) -> Option<Value> {
    let lacks = |set: &String| !password.chars().any(|character| set.contains(character));
    let rules = [
        (
            "length",
            password.len() < options.password_min_length,
            format!(
                "Password should be at least {} characters.",
                options.password_min_length
            ),
        ),
        (
            "characters",
            options.password_required_characters.iter().any(lacks),
            format!(
                "Password should contain at least one character of each: {}.",
                options.password_required_characters.join(", ")
            ),
        ),
        (
            "pwned",
            options
                .leaked_passwords
                .iter()
                .any(|leaked| leaked == password),
            "Password is known to be weak.".into(),
        ),
    ];
    let (reasons, messages): (Vec<_>, Vec<_>) = rules
        .into_iter()
        .filter_map(|(reason, broken, message)| broken.then_some((reason, message)))
        .unzip();
    (!reasons.is_empty()).then(|| json!({"message": messages.join(" "), "reasons": reasons}))
}
