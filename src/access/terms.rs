//! What a location requires, as nginx names it in the subrequest's path: `role=admin,mfa`.

#[derive(Debug, Default, PartialEq)]
pub struct Terms<'a> {
    /// Roles separated by `|`, of which one must be reached.
    pub role: Option<&'a str>,
    /// The same, for requests that write.
    pub write: Option<&'a str>,
    pub domain: Option<&'a str>,
    pub tenant: Option<&'a str>,
    pub mfa: bool,
    pub optional: bool,
    pub token: bool,
    /// As `token`, and also as the password of HTTP Basic.
    pub basic: bool,
    pub jwt: bool,
    pub preflight: bool,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadTerm<'a> {
    #[error("unknown or malformed term {0:?}")]
    Unknown(&'a str),
    #[error("repeated term {0:?}")]
    Repeated(&'a str),
    #[error("the term \"optional\" stands beside one that restricts")]
    OptionalRestricted,
    #[error("terms go in the path, not in a query")]
    InQuery,
    #[error("the term {0:?} needs newer nginx files; write them with `vestibule nginx`")]
    NeedsNewerFiles(&'static str),
}

pub fn is_term_value(value: &str) -> bool {
    !value.is_empty()
        && value
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

impl<'a> Terms<'a> {
    pub fn parse(text: &'a str) -> Result<Self, BadTerm<'a>> {
        let mut terms = Self::default();
        for term in text.split(',') {
            if terms.add(term).ok_or(BadTerm::Unknown(term))? {
                return Err(BadTerm::Repeated(term));
            }
        }
        let restricts = terms.mfa
            || terms
                .role
                .or(terms.write)
                .or(terms.domain)
                .or(terms.tenant)
                .is_some();
        if terms.optional && restricts {
            return Err(BadTerm::OptionalRestricted);
        }
        Ok(terms)
    }

    /// Gives whether the term was there already, or `None` if it is no term.
    fn add(&mut self, term: &'a str) -> Option<bool> {
        let are_roles = |roles: &str| roles.split('|').all(is_term_value);
        let raise = |flag: &mut bool| std::mem::replace(flag, true);
        Some(match term.split_once('=').ok_or(term) {
            Ok(("role", roles)) if are_roles(roles) => self.role.replace(roles).is_some(),
            Ok(("write", roles)) if are_roles(roles) => self.write.replace(roles).is_some(),
            Ok(("domain", domain)) if is_term_value(domain) => {
                self.domain.replace(domain).is_some()
            }
            Ok(("tenant", tenant)) if is_term_value(tenant) => {
                self.tenant.replace(tenant).is_some()
            }
            Err("mfa") => raise(&mut self.mfa),
            Err("optional") => raise(&mut self.optional),
            Err("token") => raise(&mut self.token),
            Err("basic") => raise(&mut self.basic),
            Err("jwt") => raise(&mut self.jwt),
            Err("preflight") => raise(&mut self.preflight),
            _ => return None,
        })
    }
}
