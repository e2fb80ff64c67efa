//! Why a password is too weak, in a form that can be worded in any language.

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PasswordRule {
    /// The password is too short. Holds the minimum length, if Supabase named it.
    Length(Option<u32>),
    /// The password lacks a kind of character. Holds the required kinds, if Supabase named them.
    Characters(Vec<Characters>),
    NotLeaked,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Characters {
    Letter,
    LowerCase,
    UpperCase,
    Digit,
    Symbol,
}
