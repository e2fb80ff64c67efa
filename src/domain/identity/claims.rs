//! From a Supabase token's claims to an identity.

use serde_json::{Map, Value};

use super::{Identity, IdentityKind, groups};

const NAME_CLAIMS: [&str; 3] = [
    "/user_metadata/full_name",
    "/user_metadata/name",
    "/user_metadata/display_name",
];
pub(super) const LONGEST_NAME: usize = 200;

/// A place in the claims: `app_metadata.role`, or a JSON pointer where a key holds a dot.
#[derive(Debug, Clone)]
pub struct ClaimPath {
    written: String,
    pointer: String,
}

impl ClaimPath {
    pub fn new(written: &str) -> Self {
        let pointer = if written.starts_with('/') {
            written.to_owned()
        } else {
            let escaped = written.replace('~', "~0").replace('/', "~1");
            format!("/{}", escaped.replace('.', "/"))
        };
        Self {
            written: written.to_owned(),
            pointer,
        }
    }

    pub fn is_user_writable(&self) -> bool {
        self.pointer
            .split('/')
            .any(|key| matches!(key, "user_metadata" | "raw_user_meta_data"))
    }

    /// The keys that lead to it within `app_metadata`, the one claim that an admin can read and write.
    pub fn in_app_metadata(&self) -> Option<Vec<String>> {
        let keys = self.pointer.strip_prefix("/app_metadata/")?.split('/');
        let unescaped = |key: &str| key.replace("~1", "/").replace("~0", "~");
        Some(keys.map(unescaped).collect())
    }

    fn find<'a>(&self, claims: &'a Value) -> Option<&'a Value> {
        claims
            .pointer(&self.pointer)
            .filter(|value| !value.is_null() && *value != "")
    }

    /// A list or an object stays JSON, which no term matches: it must not become the default role.
    fn text(&self, claims: &Value) -> Option<String> {
        Some(match self.find(claims)? {
            Value::String(text) => text.clone(),
            other => other.to_string(),
        })
    }

    /// Empty for anything but a string or a number: many users could share `false` or `[]`.
    fn name(&self, claims: &Value) -> String {
        match self.find(claims) {
            Some(Value::String(name)) => name.clone(),
            Some(Value::Number(number)) => number.to_string(),
            _ => String::new(),
        }
    }
}

#[derive(Debug, Clone)]
pub struct ClaimRules {
    pub role: ClaimPath,
    pub default_role: String,
    pub groups: ClaimPath,
    /// Without it, the email address is the user name.
    pub username: Option<ClaimPath>,
    /// The first that is present wins.
    pub tenant: Vec<ClaimPath>,
    pub extra: Vec<ClaimPath>,
}

impl ClaimRules {
    pub fn role_in(&self, claims: &Value) -> String {
        let role = self.role.text(claims);
        role.unwrap_or_else(|| self.default_role.clone())
    }

    pub fn groups_in(&self, claims: &Value) -> Vec<String> {
        let listed = self.groups.find(claims);
        listed.map_or_else(Vec::new, groups::named_in)
    }

    pub fn name_in(claims: &Value) -> Option<String> {
        let names = NAME_CLAIMS.into_iter();
        let mut names = names.filter_map(|pointer| Some(claims.pointer(pointer)?.as_str()?.trim()));
        let name = names.find(|name| !name.is_empty())?;
        Some(name.chars().take(LONGEST_NAME).collect())
    }

    /// `None` for claims that name no user: an API key's, or an anonymous visitor's.
    pub fn identity(&self, kind: IdentityKind, claims: &Value) -> Option<Identity> {
        let text = |pointer| claims.pointer(pointer).and_then(Value::as_str);
        let anonymous = claims.get("is_anonymous").is_some_and(|flag| flag != false);
        if anonymous || matches!(text("/role"), Some("anon" | "service_role")) {
            return None;
        }
        let extra: Map<String, Value> = self
            .extra
            .iter()
            .filter_map(|path| Some((path.written.clone(), path.find(claims)?.clone())))
            .collect();
        Some(Identity {
            kind,
            user_id: text("/sub")?.parse().ok()?,
            email: text("/email").unwrap_or_default().to_owned(),
            username: self.username.as_ref().map(|path| path.name(claims)),
            role: self.role_in(claims),
            groups: self.groups_in(claims),
            tenant: self.tenant.iter().find_map(|path| path.text(claims)),
            name: Self::name_in(claims),
            claims: (!extra.is_empty()).then(|| Value::Object(extra).to_string()),
            second_factor: text("/aal") == Some("aal2"),
            email_proven: false,
            sso: false,
        })
    }
}
