//! The role hierarchy.

/// Roles from lowest to highest.
#[derive(Debug, Clone, Default)]
pub struct RoleHierarchy(Vec<String>);

impl RoleHierarchy {
    /// `None` if a role is listed twice.
    pub fn new(roles: Vec<String>) -> Option<Self> {
        let distinct: std::collections::HashSet<_> = roles.iter().collect();
        (distinct.len() == roles.len()).then_some(Self(roles))
    }

    /// Lowest first.
    pub fn roles(&self) -> &[String] {
        &self.0
    }

    /// Whether `held` is `needed` or stands above it. A role outside the hierarchy matches only itself.
    pub fn reaches(&self, held: &str, needed: &str) -> bool {
        let mut upwards = self.0.iter().skip_while(|role| *role != needed);
        held == needed || upwards.any(|role| role == held)
    }
}
