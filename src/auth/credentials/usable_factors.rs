//! Which of a user's second factors this site asks for.

use crate::{
    domain::{
        factor_kind::{FactorKind, FactorKinds},
        refusal::Refusal,
    },
    infra::supabase::Factor,
};

/// The user's factors of the kinds that the site offers. A user who has none of those is asked for
/// what they do have, except for a security key: that needs a script, which only the operator can
/// allow. The list is never empty.
pub fn usable_factors(verified: &[Factor], offered: FactorKinds) -> Result<Vec<Factor>, Refusal> {
    let has_offered = verified.iter().any(|factor| offered.contains(factor.kind));
    let is_usable = |factor: &&Factor| match has_offered {
        true => offered.contains(factor.kind),
        false => factor.kind != FactorKind::WebAuthn,
    };
    let usable: Vec<_> = verified.iter().filter(is_usable).cloned().collect();
    match (usable.is_empty(), verified.is_empty()) {
        (false, _) => Ok(usable),
        (true, false) => Err(Refusal::KeysOff),
        (true, true) => Err(Refusal::UnsupportedFactor),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::infra::supabase::User;

    #[test]
    fn a_kind_that_is_not_offered_is_only_a_last_resort() {
        use FactorKind::*;
        for (has, offered, expected) in [
            ("totp phone webauthn", &[Totp][..], Ok(vec![Totp])),
            (
                "totp phone webauthn",
                &[WebAuthn, Phone],
                Ok(vec![Phone, WebAuthn]),
            ),
            ("phone webauthn future", &[Totp], Ok(vec![Phone])),
            ("totp", &[WebAuthn], Ok(vec![Totp])),
            ("webauthn", &[Totp, Phone], Err("keys_off")),
            ("future", &[Totp], Err("unsupported_factor")),
        ] {
            let factor = |kind| json!({ "id": uuid::Uuid::nil(), "factor_type": kind, "status": "verified" });
            let factors: Vec<_> = has.split(' ').map(factor).collect();
            let user: User = serde_json::from_value(json!({ "factors": factors })).unwrap();
            assert!(user.has_second_factor());

            let usable = usable_factors(&user.verified_factors(), FactorKinds::of(offered));
            let kinds = usable.map(|usable| usable.iter().map(|factor| factor.kind).collect());
            assert_eq!(kinds.map_err(|refusal| refusal.name()), expected, "{has}");
        }
    }
}
