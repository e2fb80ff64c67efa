//! Reading why Supabase calls a password weak.

use serde_json::Value;

use crate::domain::refusal::{Characters, PasswordRule};

/// The codes say which rules are broken. Only the message has the details, so they are optional.
pub fn broken_rules(error: &Value) -> Vec<PasswordRule> {
    let message = ["message", "msg"]
        .into_iter()
        .find_map(|field| error.get(field)?.as_str());
    let after = |words| Some(message?.split_once(words)?.1);
    let reasons = error
        .pointer("/weak_password/reasons")
        .and_then(Value::as_array);
    let rule = |reason: &Value| match reason.as_str()? {
        "length" => Some(PasswordRule::Length(
            after("be at least ").and_then(|rest| rest.split(' ').next()?.parse().ok()),
        )),
        "characters" => Some(PasswordRule::Characters(
            after("of each: ").map(kinds).unwrap_or_default(),
        )),
        "pwned" => Some(PasswordRule::NotLeaked),
        _ => None,
    };
    reasons.into_iter().flatten().filter_map(rule).collect()
}

/// Reads a list such as `abc…xyz, 0123456789. Password is…`.
fn kinds(sets: &str) -> Vec<Characters> {
    let sets = sets.split(". Password").next().unwrap_or_default();
    let kind = |set: &str| match (set.contains('a'), set.contains('A'), set.contains('0')) {
        (true, true, _) => Characters::Letter,
        (true, ..) => Characters::LowerCase,
        (_, true, _) => Characters::UpperCase,
        (.., true) => Characters::Digit,
        _ => Characters::Symbol,
    };
    sets.split(", ").map(kind).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::{Characters::*, *};

    fn broken(message: &str) -> Vec<PasswordRule> {
        let reasons = ["length", "characters", "pwned", "a new reason"];
        broken_rules(&json!({ "message": message, "weak_password": { "reasons": reasons } }))
    }

    #[test]
    fn the_details_come_from_the_message() {
        let message = "Password should be at least 12 characters. Password should contain at least one \
            character of each: abcz, ABCZ, 0129, !@,./. Password is known to be weak, choose another.";
        let kinds = vec![LowerCase, UpperCase, Digit, Symbol];
        assert_eq!(
            broken(message),
            [
                PasswordRule::Length(Some(12)),
                PasswordRule::Characters(kinds),
                PasswordRule::NotLeaked
            ]
        );
    }

    #[test]
    fn a_reworded_message_still_gives_the_rules() {
        assert_eq!(
            broken("No."),
            [
                PasswordRule::Length(None),
                PasswordRule::Characters(Vec::new()),
                PasswordRule::NotLeaked
            ]
        );
    }
}
