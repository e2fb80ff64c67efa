//! How the role hierarchy limits an admin: nobody grants a role above their own, or acts on a user who
//! has such a role.

use crate::domain::identity::RoleHierarchy;

/// The admin's own role, as the upper limit of what they may grant and act on.
pub struct RoleCeiling<'a> {
    pub role: &'a str,
    pub hierarchy: &'a RoleHierarchy,
    pub default_role: &'a str,
}

impl RoleCeiling<'_> {
    /// Without a hierarchy no role is above another, so every admin is at the top.
    pub fn is_top(&self) -> bool {
        self.hierarchy
            .roles()
            .last()
            .is_none_or(|top| top == self.role)
    }

    /// Whether `role` is known not to be above the admin's. A role outside the hierarchy could open
    /// anything, so only the top role covers it, unless it is the default role.
    pub fn covers(&self, role: &str) -> bool {
        let is_lowest = role == self.default_role && !self.hierarchy.reaches(role, self.role);
        self.is_top() || is_lowest || self.hierarchy.reaches(self.role, role)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_admin_covers_only_what_is_known_not_to_be_above_them() {
        let all = "user editor admin owner billing";
        for (hierarchy, role, default_role, covered) in [
            ("user editor admin owner", "owner", "user", all),
            (
                "user editor admin owner",
                "admin",
                "user",
                "user editor admin",
            ),
            ("editor admin owner", "admin", "user", "user editor admin"),
            ("user editor admin owner", "billing", "user", "user billing"),
            ("user editor admin owner", "editor", "admin", "user editor"),
            ("", "admin", "user", all),
        ] {
            let hierarchy =
                RoleHierarchy::new(hierarchy.split_whitespace().map(String::from).collect());
            let ceiling = RoleCeiling {
                role,
                hierarchy: &hierarchy.unwrap(),
                default_role,
            };
            let found: Vec<_> = all.split(' ').filter(|role| ceiling.covers(role)).collect();
            assert_eq!(
                found.join(" "),
                covered,
                "{role} on {:?}",
                ceiling.hierarchy
            );
        }
    }
}
