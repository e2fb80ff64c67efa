//! What the app is told about a user, and where it comes from.

use super::{Source, parse, parse::Parsed};
use crate::domain::{
    identity::{ClaimPath, ClaimRules, RoleHierarchy},
    term_value,
};

#[derive(Debug, Clone)]
pub struct IdentitySettings {
    pub claims: ClaimRules,
    /// A schema-qualified SQL name, quoted and safe to place in a statement.
    pub role_function: Option<String>,
    /// The groups function's name, quoted like `role_function`.
    pub groups_function: Option<String>,
    /// The name of the function for roles on resources, quoted like `role_function`.
    pub member_function: Option<String>,
    pub hierarchy: RoleHierarchy,
    /// The mail domains that may log in; empty for all.
    pub email_domains: Vec<String>,
    /// True unless a list of domains, `*` or `VESTIBULE_SIGNUP` allows people to sign themselves up.
    pub known_users_only: bool,
    /// Whether every location gets the Supabase token, and not only those that ask for it.
    pub access_token_header: bool,
    pub signed: bool,
}

impl IdentitySettings {
    pub fn read(source: &Source) -> Self {
        for (function, claim) in [
            ("VESTIBULE_ROLE_FUNCTION", "VESTIBULE_ROLE_CLAIM"),
            ("VESTIBULE_GROUPS_FUNCTION", "VESTIBULE_GROUPS_CLAIM"),
        ] {
            if source.is_set(function) && source.is_set(claim) {
                source.report(function, format!("{claim} is set too; keep one of them"));
            }
        }
        let tenant_claims =
            Vec::from(["active_tenant_id", "personal_tenant_id"].map(ClaimPath::new));
        let claim = |name, default| source.or(name, ClaimPath::new(default), trusted_claim);
        let trusted_claims = parse::list(trusted_claim);
        let domains = source.optional("VESTIBULE_EMAIL_DOMAINS", email_domains);
        let sign_up = source.switch("VESTIBULE_SIGNUP", false);
        Self {
            claims: ClaimRules {
                role: claim("VESTIBULE_ROLE_CLAIM", "app_metadata.role"),
                default_role: source.or("VESTIBULE_DEFAULT_ROLE", "user".into(), role),
                groups: claim("VESTIBULE_GROUPS_CLAIM", "app_metadata.groups"),
                username: source.optional("VESTIBULE_USERNAME_CLAIM", trusted_claim),
                tenant: source.or("VESTIBULE_TENANT_CLAIMS", tenant_claims, trusted_claims),
                extra: source.list("VESTIBULE_USER_CLAIMS", |path| Ok(ClaimPath::new(path))),
            },
            role_function: source.optional("VESTIBULE_ROLE_FUNCTION", function_name),
            groups_function: source.optional("VESTIBULE_GROUPS_FUNCTION", function_name),
            member_function: source.optional("VESTIBULE_MEMBER_FUNCTION", function_name),
            hierarchy: source.or("VESTIBULE_ROLES", RoleHierarchy::default(), |value| {
                RoleHierarchy::new(parse::list(role)(value)?)
                    .ok_or_else(|| "names a role twice".into())
            }),
            known_users_only: domains.is_none() && !sign_up,
            email_domains: domains.unwrap_or_default(),
            access_token_header: source.switch("VESTIBULE_ACCESS_TOKEN_HEADER", false),
            signed: source.switch("VESTIBULE_SIGNED_IDENTITY", false),
        }
    }

    /// Whether an identity can change while its token stays the same.
    pub fn asks_postgres(&self) -> bool {
        self.role_function.is_some() || self.groups_function.is_some()
    }

    pub fn admits_email(&self, email: &str) -> bool {
        self.admits_domain(crate::domain::email::domain_of(email).unwrap_or_default())
    }

    pub fn admits_domain(&self, domain: &str) -> bool {
        let listed = &self.email_domains;
        listed.is_empty() || listed.iter().any(|it| it.eq_ignore_ascii_case(domain))
    }
}

/// Parses a role, which is written as in a term.
pub fn role(value: &str) -> Parsed<String> {
    let role = term_value::decode(value);
    if !term_value::is_valid(value) || role.contains(char::is_control) {
        return Err("a role is text, with its punctuation percent-encoded, as in R%26D".into());
    }
    Ok(role.into_owned())
}

/// Parses the list of domains. Only `*` gives an empty list.
fn email_domains(value: &str) -> Parsed<Vec<String>> {
    const EXPECTED: &str = "expected domains with commas between them, or * alone for anyone";
    if value == "*" {
        return Ok(Vec::new());
    }
    let domain = |value: &str| match value.contains('*') {
        true => Err(EXPECTED.into()),
        false => parse::domain(value.trim_start_matches('@')),
    };
    match parse::list(domain)(value)? {
        domains if domains.is_empty() => Err(EXPECTED.into()),
        domains => Ok(domains),
    }
}

fn trusted_claim(value: &str) -> Parsed<ClaimPath> {
    let path = ClaimPath::new(value);
    if path.is_user_writable() {
        return Err(
            "users write user_metadata themselves; use app_metadata or an access-token hook".into(),
        );
    }
    Ok(path)
}

fn function_name(value: &str) -> Parsed<String> {
    let is_name = |name: &str| {
        !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
    };
    match value.to_ascii_lowercase().split_once('.') {
        Some((schema, name)) if is_name(schema) && is_name(name) => {
            Ok(format!(r#""{schema}"."{name}""#))
        }
        _ => Err("expected SCHEMA.FUNCTION, such as private.user_role".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_list_a_star_or_sign_up_lets_strangers_in() {
        let read = |domains, sign_up| {
            let values = [
                ("VESTIBULE_EMAIL_DOMAINS", domains),
                ("VESTIBULE_SIGNUP", sign_up),
            ];
            let settings = Source::of(&values, |source| Some(IdentitySettings::read(source)));
            let settings = settings.ok()?;
            Some((settings.known_users_only, settings.admits_domain("b.test")))
        };
        assert_eq!(read("", ""), Some((true, true)));
        assert_eq!(read("", "false"), Some((true, true)));
        assert_eq!(read("", "true"), Some((false, true)));
        assert_eq!(read("*", ""), Some((false, true)));
        assert_eq!(read("a.test", "true"), Some((false, false)));
        for mistake in [",", "*,a.test", "*.a.test", "@*"] {
            assert_eq!(read(mistake, ""), None, "{mistake}");
        }
    }
}
