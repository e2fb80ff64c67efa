//! The two ways in which a server uses Vestibule, and how a fix is written in each.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Integration {
    /// `auth_request`, through our includes or lines of the site's own.
    Includes,
    /// The nginx module.
    Module,
}

impl Integration {
    /// The directive by which a block says what it requires.
    pub fn directive(self) -> &'static str {
        match self {
            Self::Includes => "auth_request",
            Self::Module => "vestibule",
        }
    }

    /// What a sentence calls a line with that directive.
    pub fn line(self) -> &'static str {
        match self {
            Self::Includes => "auth_request",
            Self::Module => "`vestibule` line",
        }
    }

    /// The line that makes a location public.
    pub fn off(self) -> String {
        format!("`{} off;`", self.directive())
    }
}
