//! Why a password is too weak, in a form that can be worded in any language.

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PasswordRule {
    /// With the least length, if Supabase named it.
    Length(Option<u32>),
    /// With the kinds of which it wants one each, if it named them.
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
