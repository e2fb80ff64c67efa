//! An email address as a visitor typed it, in the one spelling that accounts and limits use.

const MAX_BYTES: usize = 255;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Email(String);

impl Email {
    /// Trims and lower-cases. Supabase does the latter only, and knows best what else is valid.
    pub fn parse(typed: &str) -> Option<Self> {
        let email = typed.trim().to_lowercase();
        let (name, domain) = email.rsplit_once('@')?;
        let plausible = !name.is_empty()
            && !domain.is_empty()
            && email.len() <= MAX_BYTES
            && !email.contains(|c: char| c.is_control() || c.is_whitespace());
        plausible.then_some(Self(email))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn domain(&self) -> &str {
        domain_of(&self.0).unwrap_or_default()
    }

    /// False where it is plain that Supabase sends no mail to this address. A local account may
    /// still have such an address.
    pub fn can_get_mail(&self) -> bool {
        const SPECIALS: [char; 11] = ['"', '(', ')', ',', ':', ';', '<', '>', '[', '\\', ']'];
        let is_plain =
            |domain: &str| !domain.contains('@') && !domain.split('.').any(str::is_empty);
        self.0.split_once('@').is_some_and(|(_, it)| is_plain(it)) && !self.0.contains(SPECIALS)
    }

    /// The email address for an audit row, unless it looks more like a password in the wrong field.
    pub fn for_audit(&self) -> Option<&str> {
        let (_, top_level) = domain_of(&self.0)?.rsplit_once('.')?;
        let is_a_word = !top_level.is_empty() && top_level.chars().all(char::is_alphabetic);
        is_a_word.then_some(&self.0)
    }
}

pub fn domain_of(email: &str) -> Option<&str> {
    email.rsplit_once('@').map(|(_, domain)| domain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_address_are_equal() {
        assert_eq!(
            Email::parse(" Ada@Example.COM\t").unwrap().as_str(),
            "ada@example.com"
        );
    }

    #[test]
    fn what_is_no_address_is_refused() {
        let long = format!("{}@example.com", "a".repeat(MAX_BYTES));
        for typed in [
            "",
            "ada",
            "@example.com",
            "ada@",
            "a b@example.com",
            "a\0@example.com",
            &long,
        ] {
            assert_eq!(Email::parse(typed), None, "{typed:?}");
        }
    }

    #[test]
    fn a_password_typed_as_the_address_stays_out_of_the_audit() {
        assert_eq!(Email::parse("P@ssw0rd").unwrap().for_audit(), None);
        assert_eq!(Email::parse("P@ss.2026!").unwrap().for_audit(), None);
        assert_eq!(Email::parse("P@ssw0rd.").unwrap().for_audit(), None);
        assert!(
            Email::parse("ada@example.com")
                .unwrap()
                .for_audit()
                .is_some()
        );
    }
}
