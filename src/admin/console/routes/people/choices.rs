//! The fields for a role and for groups, which inviting and editing share.

use crate::{
    admin::{actions::Actions, console::page::ConsolePage},
    domain::identity::groups,
    web::Fields,
};

/// The values that role_field.html and groups_field.html show.
pub struct RoleChoices {
    pub roles: Vec<String>,
    /// Whether the admin may type a role that is not in `roles`.
    pub takes_any_role: bool,
    pub role: String,
    /// The groups, one on each line.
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
        // Without a role hierarchy, the admin's own role would not be in the list.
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
        let is_listed = self.roles.contains(&self.role);
        if is_listed { "" } else { &self.role }
    }
}

/// The submitted role. A typed role takes precedence over one picked from the list.
pub fn role(fields: &Fields) -> Option<String> {
    let given = ["other_role", "role"].map(|name| fields.typed(name).trim());
    given
        .into_iter()
        .find(|it| !it.is_empty())
        .map(String::from)
}

/// The submitted groups. Lines and commas separate them, but a `present` group keeps a comma in its
/// name.
pub fn groups(fields: &Fields, present: &[String]) -> Vec<String> {
    let lines = fields.typed("groups").lines();
    groups::distinct(
        lines.flat_map(|line| match present.iter().any(|name| name == line) {
            true => vec![line.to_owned()],
            false => line.split(',').map(|name| name.trim().to_owned()).collect(),
        }),
    )
}
