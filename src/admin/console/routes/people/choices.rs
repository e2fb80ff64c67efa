//! The fields for a role and for groups, which inviting and editing share.

use crate::{
    admin::{actions::Actions, console::page::ConsolePage},
    domain::identity::groups,
    web::Fields,
};

/// For role_field.html and groups_field.html.
pub struct RoleChoices {
    pub roles: Vec<String>,
    /// Whether a role may be typed that is not among them.
    pub takes_any_role: bool,
    pub role: String,
    /// One on each line.
    pub groups: String,
}

impl RoleChoices {
    pub fn new(page: &ConsolePage, actions: &Actions, role: &str, groups: &[String]) -> Self {
        let mut choices = Self {
            roles: actions.grantable_roles(),
            takes_any_role: actions.is_at_the_top(),
            role: role.to_owned(),
            groups: groups.join("\n"),
        };
        // Without a ladder nothing else names it.
        choices.offer(&page.admin.role);
        choices
    }

    pub fn offer(&mut self, role: &str) {
        if self.roles.iter().all(|listed| listed != role) {
            self.roles.push(role.to_owned());
        }
    }

    /// The role, if the list does not have it.
    pub fn other_role(&self) -> &str {
        if self.roles.contains(&self.role) {
            ""
        } else {
            &self.role
        }
    }
}

/// One that was typed comes before one that was picked.
pub fn role(fields: &Fields) -> Option<String> {
    let mut given = ["other_role", "role"]
        .into_iter()
        .map(|name| fields.typed(name).trim());
    given.find(|role| !role.is_empty()).map(String::from)
}

/// Lines and commas separate them, but a comma that one of the `present` groups has stays in it.
pub fn groups(fields: &Fields, present: &[String]) -> Vec<String> {
    let lines = fields.typed("groups").lines();
    groups::distinct(
        lines.flat_map(|line| match present.iter().any(|name| name == line) {
            true => vec![line.to_owned()],
            false => line.split(',').map(|name| name.trim().to_owned()).collect(),
        }),
    )
}
