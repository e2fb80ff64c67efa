//! What a location requires, as nginx names it in the subrequest's path: `role=admin,mfa`.

use crate::domain::{
    identity::IdentityKind,
    term_value::{is_plain, is_valid},
};

/// The values are as they were written, so those that name a role, a group, a domain or a tenant
/// are still [encoded](super::term_value).
#[derive(Debug, Default, PartialEq)]
pub struct Terms<'a> {
    /// Roles separated by `|`, of which one must be reached.
    pub role: Option<&'a str>,
    /// The same, for requests that write.
    pub write: Option<&'a str>,
    /// The same, for DELETE.
    pub delete: Option<&'a str>,
    /// A kind of resource. The three above then judge the user's role on it.
    pub on: Option<&'a str>,
    /// Groups separated by `|`, of which the user must be in one.
    pub group: Option<&'a str>,
    /// The name of a quota.
    pub limit: Option<&'a str>,
    pub domain: Option<&'a str>,
    pub tenant: Option<&'a str>,
    /// The hosts that this part of the proxy serves, separated by `|`. Only their cookies count.
    pub host: Option<&'a str>,
    /// The other hosts whose pages may write here with the user's cookie, separated by `|`.
    pub origin: Option<&'a str>,
    pub mfa: bool,
    pub optional: bool,
    pub token: bool,
    /// As `token`, and also as the password of HTTP Basic.
    pub basic: bool,
    /// No request here changes anything, so a read-only token passes by any method.
    pub read_by_post: bool,
    pub jwt: bool,
    pub link: bool,
    pub partner: bool,
    pub preflight: bool,
    /// The app gets the user's Supabase token.
    pub access_token: bool,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadTerm<'a> {
    #[error("unknown or malformed term {0:?}")]
    Unknown(&'a str),
    #[error("repeated term {0:?}")]
    Repeated(&'a str),
    #[error("the term \"optional\" stands beside one that restricts")]
    OptionalRestricted,
    #[error(
        "the term \"read-by-post\" says that nothing writes here, but write= or delete= is beside it"
    )]
    ReadsBesideWrites,
    #[error("terms go in the path, not in a query")]
    InQuery,
    #[error("the quota {0:?} is not in VESTIBULE_QUOTAS")]
    UnknownQuota(&'a str),
    #[error("the term {0:?} needs newer nginx files; write them with `vestibule nginx`")]
    NeedsNewerFiles(&'static str),
    #[error("the term {term:?} needs {setting}")]
    NeedsSetting {
        term: &'static str,
        setting: &'static str,
    },
}

impl<'a> Terms<'a> {
    pub fn parse(text: &'a str) -> Result<Self, BadTerm<'a>> {
        let mut terms = Self::default();
        for term in text.split(',') {
            if terms.add(term).ok_or(BadTerm::Unknown(term))? {
                return Err(BadTerm::Repeated(term));
            }
        }
        if terms.optional && terms.restrict() {
            return Err(BadTerm::OptionalRestricted);
        }
        // Read-only tokens would pass for those writes.
        if terms.read_by_post && (terms.write.is_some() || terms.delete.is_some()) {
            return Err(BadTerm::ReadsBesideWrites);
        }
        Ok(terms)
    }

    fn restrict(&self) -> bool {
        let roles = [self.role, self.write, self.delete];
        let others = [self.on, self.group, self.limit, self.domain, self.tenant];
        self.mfa || roles.iter().chain(&others).any(Option::is_some)
    }

    /// Whether a caller of this kind counts here. A weaker kind does only where a term names it.
    pub fn take(&self, kind: IdentityKind) -> bool {
        match kind {
            IdentityKind::SupabaseSession | IdentityKind::LocalSession => true,
            IdentityKind::ApiToken | IdentityKind::PersonalToken { .. } => self.token || self.basic,
            IdentityKind::Jwt => self.jwt,
            IdentityKind::Link => self.link,
            IdentityKind::Partner => self.partner,
        }
    }

    /// A term that this version of the nginx files cannot carry out.
    pub fn beyond_nginx_files(&self, version: u8) -> Option<&'static str> {
        let needs = [
            // Older files hand the token to the app.
            ("basic", self.basic, 2),
            // They pass on the client's word for the resource, and for the role on it.
            ("on", self.on.is_some(), 3),
            // They count a request again after an internal redirect, and cannot answer 429.
            ("limit", self.limit.is_some(), 3),
            // They do not tell the app that the caller is only a link.
            ("link", self.link, 3),
        ];
        let mut unmet = needs
            .into_iter()
            .filter(|&(_, is_used, since)| is_used && version < since);
        unmet.next().map(|(term, ..)| term)
    }

    /// Gives whether the term was there already, or `None` if it is no term.
    fn add(&mut self, term: &'a str) -> Option<bool> {
        let are_values = |values: &str| values.split('|').all(is_valid);
        let is_host = |name: &str| is_plain(name.strip_prefix("*.").unwrap_or(name));
        let is_origin = |origin: &str| match origin.split_once(':') {
            Some((name, port)) => is_host(name) && port.parse::<u16>().is_ok(),
            None => is_host(origin),
        };
        let fill = |place: &mut Option<_>, value| place.replace(value).is_some();
        let raise = |flag: &mut bool| std::mem::replace(flag, true);
        Some(match term.split_once('=').ok_or(term) {
            Ok(("role", roles)) if are_values(roles) => fill(&mut self.role, roles),
            Ok(("write", roles)) if are_values(roles) => fill(&mut self.write, roles),
            Ok(("delete", roles)) if are_values(roles) => fill(&mut self.delete, roles),
            Ok(("group", groups)) if are_values(groups) => fill(&mut self.group, groups),
            Ok(("on", kind)) if is_plain(kind) => fill(&mut self.on, kind),
            Ok(("limit", quota)) if is_plain(quota) => fill(&mut self.limit, quota),
            Ok(("domain", domain)) if is_valid(domain) => fill(&mut self.domain, domain),
            Ok(("tenant", tenant)) if is_valid(tenant) => fill(&mut self.tenant, tenant),
            Ok(("host", hosts)) if hosts.split('|').all(is_host) => fill(&mut self.host, hosts),
            Ok(("origin", hosts)) if hosts.split('|').all(is_origin) => {
                fill(&mut self.origin, hosts)
            }
            Err("mfa") => raise(&mut self.mfa),
            Err("optional") => raise(&mut self.optional),
            Err("token") => raise(&mut self.token),
            Err("basic") => raise(&mut self.basic),
            Err("read-by-post") => raise(&mut self.read_by_post),
            Err("jwt") => raise(&mut self.jwt),
            Err("link") => raise(&mut self.link),
            Err("partner") => raise(&mut self.partner),
            Err("preflight") => raise(&mut self.preflight),
            Err("access-token") => raise(&mut self.access_token),
            _ => return None,
        })
    }
}
