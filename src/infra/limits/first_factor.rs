//! The first factor of a login, by which the limits on its second factor are kept apart.

/// What came before a second factor. Each kind has its own count of wrong answers and of text
/// messages, so that someone who has stolen the password cannot hold up the owner's recovery.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumIter)]
pub enum FirstFactor {
    /// Codes that are typed within a session count here too.
    Password,
    Mail,
    Provider,
    Passkey,
}

impl FirstFactor {
    /// The end of a counter's name, which is stored.
    pub(super) fn suffix(self) -> &'static str {
        match self {
            Self::Password => "",
            Self::Mail => " after mail",
            Self::Provider => " after provider",
            Self::Passkey => " after passkey",
        }
    }
}
