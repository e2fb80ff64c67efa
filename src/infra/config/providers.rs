//! Social providers: what each needs by itself, and what `VESTIBULE_PROVIDERS` adds.

use url::form_urlencoded;

use super::{Source, parse, parse::Parsed};

/// Login methods that the project's settings list beside the social providers.
const NOT_SOCIAL: [&str; 3] = ["email", "phone", "anonymous_users"];
/// Parameters that Vestibule or Supabase sets.
const RESERVED: [&str; 10] = [
    "client_id",
    "client_secret",
    "code_challenge",
    "code_challenge_method",
    "code_verifier",
    "provider",
    "redirect_to",
    "redirect_uri",
    "response_type",
    "state",
];
/// WorkOS cannot tell whose login to show without one of these.
const WORKOS_SELECTORS: [&str; 3] = ["connection", "organization", "workos_provider"];

#[derive(Debug, Clone, PartialEq)]
pub struct Provider {
    /// Supabase's name for the provider.
    pub name: String,
    /// The provider's name on its button.
    pub label: String,
    /// Scopes beyond those that Supabase asks for. For a custom provider, Supabase asks for these
    /// alone.
    scopes: Vec<String>,
    /// Supabase passes these on to the provider.
    parameters: Vec<(String, String)>,
}

/// The providers that the operator has named.
#[derive(Debug, Default)]
pub struct Providers(Vec<Provider>);

impl Providers {
    pub fn read(source: &Source) -> Self {
        source.or("VESTIBULE_PROVIDERS", Self::default(), Self::parse)
    }

    fn parse(value: &str) -> Parsed<Self> {
        let mut named = Self::default();
        for provider in parse::list(Provider::parse)(value)? {
            if named.has(&provider.name) {
                return Err(format!("{} is named twice", provider.name));
            }
            named.0.push(provider);
        }
        Ok(named)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|named| named.name.as_str())
    }

    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|named| named.name == name)
    }

    /// The providers to offer, given each login method that the project lists and whether it is on.
    /// Providers that the operator named come first, and count as on unless the project says otherwise.
    pub fn offered(&self, listed: &[(&str, bool)]) -> Vec<Provider> {
        let is_not_off = |named: &&Provider| !listed.contains(&(named.name.as_str(), false));
        let others = listed
            .iter()
            .filter(|&&(name, on)| on && is_provider(name) && !self.has(name))
            .map(|(name, _)| Provider::new(name))
            .filter(|provider| !provider.lacks_selector());
        let named = self.0.iter().filter(is_not_off).cloned();
        named.chain(others).collect()
    }
}

impl Provider {
    /// A provider with the scopes that Supabase's guide for it recommends.
    fn new(name: &str) -> Self {
        let scope = match name {
            "azure" => Some("email"),
            "keycloak" => Some("openid"),
            _ => None,
        };
        Self {
            name: name.to_owned(),
            label: label_of(name),
            scopes: scope.into_iter().map(String::from).collect(),
            parameters: Vec::new(),
        }
    }

    /// `NAME`, or `NAME?OPTION=VALUE&OPTION=VALUE`.
    fn parse(entry: &str) -> Parsed<Self> {
        let (name, options) = entry.split_once('?').unwrap_or((entry, ""));
        if !is_provider(name) {
            return Err(
                "expected providers by Supabase's names, in small letters and between \
                        commas, such as x, custom:acme?label=Acme&scopes=groups"
                    .into(),
            );
        }
        let (mut provider, mut seen) = (Self::new(name), Vec::new());
        for (option, value) in form_urlencoded::parse(options.as_bytes()) {
            if seen.contains(&option) {
                return Err(format!("{name}: {option} is given twice"));
            }
            provider
                .set(&option, value.trim())
                .map_err(|problem| format!("{name}: {problem}"))?;
            seen.push(option);
        }
        if provider.lacks_selector() {
            return Err("workos needs connection, organization or workos_provider, \
                        as in workos?connection=conn_123"
                .into());
        }
        Ok(provider)
    }

    fn set(&mut self, option: &str, value: &str) -> Parsed<()> {
        if !option.split('.').all(parse::is_label) || value.is_empty() {
            return Err("write each option as name=value, with & between them".into());
        }
        if value.contains(|letter: char| letter.is_control() || letter == '\u{FFFD}') {
            return Err(format!("{option} must be plain text; write a % as %25"));
        }
        match option.to_ascii_lowercase().as_str() {
            "label" => self.label = value.to_owned(),
            "scopes" => {
                for scope in value.split_whitespace().map(String::from) {
                    if !self.scopes.contains(&scope) {
                        self.scopes.push(scope);
                    }
                }
            }
            "scope" => return Err("write scopes, with spaces between them".into()),
            reserved if RESERVED.contains(&reserved) => {
                return Err(format!("{option} is set by Vestibule or Supabase"));
            }
            _ => self.parameters.push((option.to_owned(), value.to_owned())),
        }
        Ok(())
    }

    fn lacks_selector(&self) -> bool {
        let selects = |(name, _): &(String, String)| WORKOS_SELECTORS.contains(&name.as_str());
        self.name == "workos" && !self.parameters.iter().any(selects)
    }

    /// The provider's part of the query for Supabase's `/authorize`.
    pub fn query(&self) -> Vec<(String, String)> {
        let mut query = vec![("provider".to_owned(), self.name.clone())];
        if !self.scopes.is_empty() {
            query.push(("scopes".to_owned(), self.scopes.join(" ")));
        }
        query.extend(self.parameters.iter().cloned());
        query
    }
}

fn is_provider(name: &str) -> bool {
    let (own, signs) = name
        .strip_prefix("custom:")
        .map_or((name, "_"), |own| (own, ":-"));
    let fits = |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || signs.contains(it);
    !own.is_empty() && own.chars().all(fits) && !NOT_SOCIAL.contains(&name)
}

fn label_of(name: &str) -> String {
    match name.trim_start_matches("custom:").trim_end_matches("_oidc") {
        "azure" => "Microsoft".into(),
        "github" => "GitHub".into(),
        "gitlab" => "GitLab".into(),
        "linkedin" => "LinkedIn".into(),
        "workos" => "WorkOS".into(),
        other => {
            let mut letters = other.chars();
            let first = letters.next().map(|first| first.to_ascii_uppercase());
            first.into_iter().chain(letters).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_project_decides_on_those_that_it_lists_and_the_operator_on_the_rest() {
        let named = Providers::parse("x, custom:acme, github?label=Our code, google").unwrap();
        let listed = [
            ("azure", true),
            ("email", true),
            ("github", true),
            ("gitlab", false),
            ("google", false),
            ("workos", true),
        ];
        let labels: Vec<_> = named
            .offered(&listed)
            .into_iter()
            .map(|it| it.label)
            .collect();
        assert_eq!(labels, ["X", "Acme", "Our code", "Microsoft"]);
    }

    #[test]
    fn options_add_to_what_a_provider_needs() {
        let provider = Provider::parse("keycloak?scopes=groups openid&kc_idp_hint=a%2Cb").unwrap();
        let expected = [
            ("provider", "keycloak"),
            ("scopes", "openid groups"),
            ("kc_idp_hint", "a,b"),
        ];
        assert_eq!(
            provider.query(),
            expected.map(|(name, value)| (name.into(), value.into()))
        );
    }

    #[test]
    fn each_slip_is_named() {
        for (value, problem) in [
            ("GitHub", "in small letters"),
            ("x github", "between commas"),
            ("email", "expected providers"),
            ("custom:", "expected providers"),
            ("x, x?label=X", "x is named twice"),
            ("x?label", "x: write each option as name=value"),
            ("x?label=a&label=b", "x: label is given twice"),
            ("x?label=%FF", "x: label must be plain text"),
            ("x?scope=a", "x: write scopes"),
            ("x?Redirect_To=/", "x: Redirect_To is set by"),
            ("workos?label=Acme", "workos needs connection"),
        ] {
            let said = Providers::parse(value).unwrap_err();
            assert!(said.contains(problem), "{value}: {said}");
        }
    }
}
