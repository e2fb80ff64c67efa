//! Giving someone a role and groups, at the claims from which a login reads them.

use serde_json::{Map, Value};

use super::{
    ActionError,
    ActionError::{FromClaim, FromFunction},
    Actions, Result,
};
use crate::{
    admin::{db::UserChange, supabase::Person},
    domain::identity::{ClaimPath, groups, strangers::Standing},
};

const LONGEST_ROLE: usize = 100;

/// A role and groups to set. A field that is `None` stays unchanged.
#[derive(Clone, Default)]
pub struct Assignment {
    pub role: Option<String>,
    pub groups: Option<Vec<String>>,
}

impl Assignment {
    pub fn is_empty(&self) -> bool {
        self.role.is_none() && self.groups.is_none()
    }
}

impl Actions {
    /// The keys that lead to a role within `app_metadata`, or why no role can be set.
    pub fn place_of_role(&self) -> Result<Vec<String>> {
        let identity = &self.settings().identity;
        if identity.role_function.is_some() {
            return Err(FromFunction("Roles", "VESTIBULE_ROLE_FUNCTION"));
        }
        writable(&identity.claims.role).ok_or(FromClaim("Roles", "VESTIBULE_ROLE_CLAIM"))
    }

    pub fn place_of_groups(&self) -> Result<Vec<String>> {
        let identity = &self.settings().identity;
        if identity.groups_function.is_some() {
            return Err(FromFunction("Groups", "VESTIBULE_GROUPS_FUNCTION"));
        }
        writable(&identity.claims.groups).ok_or(FromClaim("Groups", "VESTIBULE_GROUPS_CLAIM"))
    }

    /// The roles that are known here and that the agent may grant, lowest first.
    pub fn grantable_roles(&self) -> Vec<String> {
        let identity = &self.settings().identity;
        let mut roles = identity.hierarchy.roles().to_vec();
        if !roles.contains(&identity.claims.default_role) {
            roles.insert(0, identity.claims.default_role.clone());
        }
        roles.retain(|role| self.check_role(role).is_ok());
        roles
    }

    /// Whether the agent has the top role, and so may also grant roles outside the hierarchy.
    pub fn is_at_the_top(&self) -> bool {
        self.role_ceiling().is_none()
    }

    /// Checks that the assignment is valid, and that the agent may give it to anyone at all.
    pub(super) fn check_assignment(&self, assignment: &Assignment) -> Result<()> {
        if let Some(role) = &assignment.role {
            self.place_of_role()?;
            if role.is_empty() || role.contains(char::is_control) || role.len() > LONGEST_ROLE {
                let rule = format!("A role is one line of up to {LONGEST_ROLE} bytes");
                return Err(ActionError::Invalid(rule));
            }
            self.check_role(role)
                .map_err(|_| ActionError::RoleTooHigh(role.clone()))?;
        }
        if let Some(names) = &assignment.groups {
            self.place_of_groups()?;
            if names.iter().any(|name| name.contains(char::is_control)) {
                return Err(ActionError::Invalid(
                    "A group's name cannot hold a tab or another control character".into(),
                ));
            }
            groups::check_limits(names)
                .map_err(|excess| ActionError::Invalid(format!("For one user, {excess}")))?;
        }
        Ok(())
    }

    /// Whether the assignment gives more than every user has. Removing a role or groups is safe whoever
    /// controls the account.
    pub(super) fn grants_anything(&self, assignment: &Assignment) -> bool {
        let default_role = &self.settings().identity.claims.default_role;
        assignment.role.iter().any(|role| role != default_role)
            || assignment.groups.iter().any(|names| !names.is_empty())
    }

    /// The top-level keys of `app_metadata` that would be written. Role and groups may lie under one.
    pub(super) fn keys_for(
        &self,
        person: &Person,
        assignment: &Assignment,
    ) -> Result<Map<String, Value>> {
        let mut keys = Map::new();
        let mut write = |path: Vec<_>, value| put(&mut keys, &person.app_metadata, &path, value);
        if let Some(role) = &assignment.role {
            write(self.place_of_role()?, role.as_str().into())?;
        }
        if let Some(names) = &assignment.groups {
            write(self.place_of_groups()?, names.as_slice().into())?;
        }
        Ok(keys)
    }

    pub(super) async fn assign(&self, person: &Person, assignment: &Assignment) -> Result<()> {
        let (rules, before) = (&self.settings().identity.claims, person.claims());
        let (keys, mut changes) = (self.keys_for(person, assignment)?, Vec::new());
        if let Some(role) = &assignment.role {
            let was = rules.role_in(&before);
            changes.push((UserChange::RoleSet, format!("{role}, was {was}")));
        }
        if let Some(names) = &assignment.groups {
            let [now, was] = [names, &rules.groups_in(&before)].map(|it| groups::in_words(it));
            changes.push((UserChange::GroupsSet, format!("{now}; was {was}")));
        }
        let answer = self.supabase()?.set_app_metadata(person, &keys).await;
        // Even the default role says that the user belongs here. An unclaimed account needs an invitation.
        let adds = assignment.role.is_some() || self.grants_anything(assignment);
        let added = match answer.is_ok() && adds && !person.is_unclaimed() {
            true => self.db.admit_user(person.id, Standing::Added, None).await,
            false => Ok(()),
        };
        self.follow(answer, Some(person.id), &person.email, &changes)
            .await?;
        added.map_err(ActionError::Halfway)
    }
}

/// Supabase keeps two keys of `app_metadata` for itself.
fn writable(claim: &ClaimPath) -> Option<Vec<String>> {
    let is_supabases = |key: &String| key == "provider" || key == "providers";
    claim
        .in_app_metadata()
        .filter(|path| !path.first().is_some_and(is_supabases))
}

/// Adds `value` at `path` to the top-level `keys` that are to be written. Supabase replaces such a key
/// whole, so it starts as a copy of what `present` has there.
fn put(
    keys: &mut Map<String, Value>,
    present: &Value,
    path: &[String],
    value: Value,
) -> Result<()> {
    let (top, below) = path.split_first().ok_or(ActionError::Obstructed)?;
    let copy = || present.get(top).cloned().unwrap_or_default();
    let mut place = keys.entry(top).or_insert_with(copy);
    for key in below {
        if place.is_null() {
            *place = Map::new().into();
        }
        let object = place.as_object_mut().ok_or(ActionError::Obstructed)?;
        place = object.entry(key).or_insert(Value::Null);
    }
    if !may_replace(place, &value) {
        return Err(ActionError::Obstructed);
    }
    *place = value;
    Ok(())
}

/// Whether `present` is no more than a role, or than groups if `new` is a list. Anything else is
/// another program's data, which no admin has been shown.
fn may_replace(present: &Value, new: &Value) -> bool {
    let is_name = |it: &Value| it.is_null() || it.is_string() || it.is_i64() || it.is_u64();
    match present {
        Value::Array(items) => items.iter().all(|item| new.is_array() && is_name(item)),
        single => is_name(single),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_claim_is_written_beside_other_metadata_and_never_over_it() {
        let present = json!({ "plan": "pro", "app": { "theme": "dark" }, "list": [1] });
        let written = |claim: &str| {
            let mut keys = Map::new();
            let path = writable(&ClaimPath::new(claim))?;
            put(&mut keys, &present, &path, "x".into()).ok()?;
            Some(Value::from(keys))
        };
        for (claim, keys) in [
            ("app_metadata.role", json!({ "role": "x" })),
            (
                "app_metadata.app.a.b",
                json!({ "app": { "theme": "dark", "a": { "b": "x" } } }),
            ),
            (
                "/app_metadata/https:~1~1a.test",
                json!({ "https://a.test": "x" }),
            ),
        ] {
            assert_eq!(written(claim), Some(keys));
        }
        for key in ["plan.role", "list.0", "app", "provider"] {
            assert_eq!(written(&format!("app_metadata.{key}")), None, "{key}");
        }
        assert_eq!(written("user_role"), None);
    }

    #[test]
    fn only_names_are_replaced() {
        for (present, by_role, by_groups) in [
            (json!(null), true, true),
            (json!("a"), true, true),
            (json!([]), true, true),
            (json!(["a", 7]), false, true),
            (json!(["a", { "id": 1 }]), false, false),
            (json!([["a"]]), false, false),
            (json!([1.5]), false, false),
            (json!({ "a": true }), false, false),
            (json!(true), false, false),
        ] {
            let replaced = [json!("x"), json!(["x"])].map(|new| may_replace(&present, &new));
            assert_eq!(replaced, [by_role, by_groups], "{present}");
        }
    }
}
