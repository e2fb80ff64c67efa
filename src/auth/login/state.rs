//! How a login began, and how far it has come.

use serde::{Deserialize, Serialize};

use super::{LoginContext, LoginMethod, method::MethodRules};
use crate::domain::{factor_kind::FactorKind, identity::Identity};

#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "StoredLoginState", try_from = "StoredLoginState")]
pub(super) struct LoginState {
    pub method: LoginMethod,
    /// Whether "remember me" was ticked at the first step.
    pub remember: bool,
    /// Set in the step that finishes a pending login.
    pub second_factor: Option<GivenFactor>,
}

#[derive(Clone)]
pub(super) struct GivenFactor {
    pub kind: FactorKind,
    /// The email address that the first step proved. The account may have changed to another while
    /// the login was pending.
    proven_email: Option<String>,
}

impl LoginState {
    pub fn new(method: LoginMethod, context: &LoginContext) -> Self {
        Self {
            method,
            remember: context.remember,
            second_factor: None,
        }
    }

    /// `user` is the identity that the first step gave.
    pub fn with_second_factor(self, kind: FactorKind, user: &Identity) -> Self {
        let proven_email = user.proven_email().map(String::from);
        Self {
            second_factor: Some(GivenFactor { kind, proven_email }),
            ..self
        }
    }

    /// The method's rules. A second factor is a proof that is spent, so no limit may refuse after it.
    pub fn rules(&self) -> MethodRules {
        let mut rules = self.method.rules();
        if self.second_factor.is_some() {
            (rules.spends_proof, rules.is_limited) = (true, false);
        }
        rules
    }

    /// The POSTs and callbacks that the login has taken, if nothing was mistyped.
    pub fn requests(&self) -> u32 {
        let for_second_factor = match self.second_factor.as_ref().map(|factor| factor.kind) {
            None => 0,
            Some(FactorKind::Totp) => 1,
            Some(FactorKind::Phone | FactorKind::WebAuthn) => 2,
        };
        self.method.requests() + for_second_factor
    }

    pub fn audit_name(&self) -> String {
        match &self.second_factor {
            Some(factor) => format!("{} and {}", self.method.name(), factor.kind.name()),
            None => self.method.name(),
        }
    }

    /// The email address that the login has proved so far. `current` is the account's address now.
    pub fn proven_email<'a>(&'a self, current: Option<&'a str>) -> Option<&'a str> {
        match &self.second_factor {
            Some(factor) => factor.proven_email.as_deref(),
            None => current.filter(|_| self.rules().proves_email),
        }
    }
}

/// A stored format, inside a pending login. The two flags that follow from the method are written
/// for 0.2.0, which reads them.
#[derive(Serialize, Deserialize)]
struct StoredLoginState {
    method: String,
    sets_password: bool,
    remember: bool,
    #[serde(default)]
    by_mail: bool,
    passkey: Option<String>,
}

impl From<LoginState> for StoredLoginState {
    fn from(login: LoginState) -> Self {
        let rules = login.rules();
        Self {
            method: login.method.name(),
            sets_password: rules.sets_password,
            remember: login.remember,
            by_mail: rules.proves_email,
            passkey: login.method.passkey().map(String::from),
        }
    }
}

impl TryFrom<StoredLoginState> for LoginState {
    type Error = &'static str;

    fn try_from(stored: StoredLoginState) -> Result<Self, Self::Error> {
        let method = LoginMethod::from_stored(&stored.method, stored.passkey);
        Ok(Self {
            method: method.ok_or("unknown login method")?,
            remember: stored.remember,
            second_factor: None,
        })
    }
}

#[cfg(test)]
mod tests {
    use std::{collections::HashSet, mem::discriminant};

    use serde_json::json;
    use strum::EnumCount;

    use super::*;
    use crate::infra::limits::FirstFactor::{Mail, Passkey, Password, Provider};

    #[test]
    fn every_method_is_stored_as_0_2_0_reads_it_and_keeps_its_rate_limit() {
        let mut methods = HashSet::new();
        for (name, by_mail, sets_password, passkey, first_factor) in [
            ("password", false, false, None, Password),
            ("local password", false, false, None, Password),
            ("partner", false, false, None, Password),
            ("passkey", false, false, Some("aWQ"), Passkey),
            ("social github", false, false, None, Provider),
            ("sso corp.test", false, false, None, Provider),
            ("mail", true, false, None, Mail),
            ("sign-up", true, false, None, Mail),
            ("invitation", true, true, None, Mail),
            ("recovery", true, true, None, Mail),
        ] {
            let stored = json!({ "method": name, "sets_password": sets_password, "remember": true, "by_mail": by_mail, "passkey": passkey });
            let login: LoginState = serde_json::from_value(stored.clone()).unwrap();
            assert_eq!(login.rules().first_factor, first_factor, "{name}");
            assert_eq!(serde_json::to_value(&login).unwrap(), stored);
            methods.insert(discriminant(&login.method));
        }
        assert_eq!(methods.len(), LoginMethod::COUNT, "a method has no row");
    }

    #[test]
    fn a_state_without_the_newer_fields_opens_unless_its_method_is_unknown() {
        let open = |name| {
            let stored = json!({ "method": name, "sets_password": false, "remember": false });
            serde_json::from_value::<LoginState>(stored).map(|login| login.audit_name())
        };
        for name in ["password", "passkey", "social github", "mail"] {
            assert_eq!(open(name).unwrap(), name);
        }
        assert!(open("telepathy").is_err());
    }
}
