//! Who gets in where anyone can make an account, and the operator has not said that this is enough.

use super::Identity;

/// What a hook, or Supabase itself, writes as the role of someone who was given none.
const NO_ROLE: [&str; 4] = ["authenticated", "false", "[]", "{}"];

/// How an admin has let someone in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// The admin named a mailbox.
    Invited,
    /// The admin chose this very account.
    Added,
}

impl Standing {
    /// `is_invitee` says that an invitation cannot have gone to anyone else. Where the project confirms
    /// no email address, a sign-up with an invited one takes over that account.
    pub fn admits(self, is_invitee: bool) -> bool {
        match self {
            Self::Invited => is_invitee,
            Self::Added => true,
        }
    }
}

/// Whether the user has a role or a group that a stranger would not have.
pub fn has_rights(user: &Identity, default_role: &str) -> bool {
    let has_role = user.role != default_role && !NO_ROLE.contains(&user.role.as_str());
    has_role || !user.groups.is_empty()
}

#[cfg(test)]
mod tests {
    use uuid::Uuid;

    use super::*;
    use crate::domain::identity::IdentityKind;

    fn user(role: &str) -> Identity {
        Identity::plain(
            IdentityKind::Jwt,
            Uuid::nil(),
            "a@b.test".into(),
            role.into(),
        )
    }

    #[test]
    fn only_a_role_or_a_group_that_was_given_counts() {
        for role in ["pupil", "authenticated", "false", "[]", "{}"] {
            let mut user = user(role);
            assert!(!has_rights(&user, "pupil"), "{role}");
            user.groups.push("7a".into());
            assert!(has_rights(&user, "pupil"), "{role}");
        }
        assert!(has_rights(&user("user"), "pupil"));
    }

    #[test]
    fn an_invitation_that_a_sign_up_could_take_needs_a_proven_address() {
        assert!(Standing::Added.admits(false) && Standing::Invited.admits(true));
        assert!(!Standing::Invited.admits(false));
    }
}
