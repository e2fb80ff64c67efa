//! Shared links: URLs that a user makes so that others can open one page without a login.
//!
//! A shared link holds its maker's session id and an expiry, encrypted and bound to one URL. So
//! nothing is stored, and the link stops working when that session ends.

mod target;

use std::{
    ops::RangeInclusive,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use secrecy::SecretString;
use serde::{Deserialize, Serialize};
pub use target::{BadTarget, LONGEST_URL, LinkTarget, without_appendix, without_link};
use url::Url;

use super::session::SessionId;
use crate::domain::{
    keyring::{Keyring, Purpose},
    outage::Outage,
    token::Encrypted,
};

const USUAL_LIFETIME: Duration = Duration::from_secs(60 * 60);
const LIFETIMES: RangeInclusive<Duration> =
    Duration::from_secs(1)..=Duration::from_secs(24 * 60 * 60);

pub struct SharedLink {
    pub maker: SessionId,
    pub expires_at: SystemTime,
}

/// The session id, and the expiry in Unix milliseconds. The fields have no names, to keep URLs short.
#[derive(Serialize, Deserialize)]
struct SharedLinkToken(#[serde(with = "SessionId")] SessionId, u64);

impl Encrypted for SharedLinkToken {
    const PURPOSE: Purpose = Purpose::SharedLink;
    type Binding = str;
}

impl SharedLink {
    /// The URL to hand out.
    pub fn encrypt(self, target: &LinkTarget, keyring: &Keyring) -> Result<SecretString, Outage> {
        let expiry = self.expires_at.duration_since(UNIX_EPOCH);
        let millis = expiry.map_err(Outage::internal)?.as_millis();
        let token = SharedLinkToken(self.maker, millis.try_into().map_err(Outage::internal)?);
        Ok(target.with_link(&token.to_token(&target.binding(), keyring)?))
    }

    /// The shared link that a request carries, if it was made for that very URL and has not expired.
    pub fn open(origin: &Url, uri: &[u8], keyring: &Keyring, now: SystemTime) -> Option<Self> {
        let (binding, text) = target::split(origin, uri)?;
        let SharedLinkToken(maker, millis) =
            SharedLinkToken::from_token(text, &binding, keyring, now)?;
        let expires_at = UNIX_EPOCH.checked_add(Duration::from_millis(millis))?;
        (now < expires_at).then_some(Self { maker, expires_at })
    }
}

/// What `expires_in` asks for, in seconds or as `15m`. `None` if a link cannot last that long.
pub fn lifetime(asked: Option<&str>) -> Option<Duration> {
    let Some(asked) = asked else {
        return Some(USUAL_LIFETIME);
    };
    match asked.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(asked).ok(),
    }
    .filter(|lifetime| LIFETIMES.contains(lifetime))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use secrecy::ExposeSecret;
    use url::Position;

    use super::*;
    use crate::{domain::keyring::tests::keyring, infra::config::Site};

    const SECOND: Duration = Duration::from_secs(1);

    fn origin() -> Url {
        Url::parse("https://app.test").unwrap()
    }

    /// What a browser asks for when it is given a link that lasts for the first second of 1970.
    fn request_for(asked: &str) -> String {
        let link = SharedLink {
            maker: SessionId::generate().unwrap(),
            expires_at: UNIX_EPOCH + SECOND,
        };
        let target = LinkTarget::parse(asked, &origin(), &Site::example()).unwrap();
        let url = link.encrypt(&target, &keyring("old", &[])).unwrap();
        let sent = Url::parse(url.expose_secret()).unwrap();
        assert_eq!(sent.as_str(), url.expose_secret());
        sent[Position::BeforePath..Position::AfterQuery].to_owned()
    }

    fn opens(uri: &str, keyring: &Keyring, now: SystemTime) -> bool {
        SharedLink::open(&origin(), uri.as_bytes(), keyring, now).is_some()
    }

    #[test]
    fn a_link_lasts_until_its_expiry_and_while_its_secret_is_accepted() {
        let (uri, rotated) = (request_for("/a"), keyring("new", &["old"]));
        assert!(opens(&uri, &rotated, UNIX_EPOCH + SECOND / 2));
        assert!(!opens(&uri, &rotated, UNIX_EPOCH + SECOND));
        assert!(!opens(&uri, &keyring("new", &[]), UNIX_EPOCH));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_url_opens_as_it_is_sent_and_not_with_a_character_more(
            asked in "/[a-z][ -~äß€]{0,30}",
            at: prop::sample::Index,
            added in "[!-~]",
        ) {
            let (mut uri, ring) = (request_for(&asked), keyring("old", &[]));
            prop_assert!(opens(&uri, &ring, UNIX_EPOCH));
            uri.insert_str(at.index(uri.len() + 1), &added);
            prop_assert!(!opens(&uri, &ring, UNIX_EPOCH), "{uri}");
        }

        #[test]
        fn whatever_is_appended_comes_off_and_nothing_else(
            asked in "/[a-z][ -~äß€]{0,30}",
            appended in "([&?.,)%;#]([!-~]|&vestibule_link=a){0,20})?",
        ) {
            let uri = request_for(&asked);
            let sent = format!("{uri}{appended}");
            prop_assert_eq!(without_appendix(sent.as_bytes()), uri.as_bytes());
        }

        #[test]
        fn no_character_may_gain_or_lose_its_escape_but_a_tilde(
            asked in "/a([ -~]|%[2-7][0-9A-F]){0,20}",
        ) {
            let (uri, ring) = (request_for(&asked), keyring("old", &[]));
            let end = uri.rfind("vestibule_link").unwrap();
            for (at, letter) in uri[..end].char_indices() {
                let (before, rest) = uri.split_at(at);
                let other = match letter {
                    '%' => {
                        let (escape, after) = rest.split_at(3);
                        let lower = format!("{before}{}{after}", escape.to_lowercase());
                        prop_assert!(opens(&lower, &ring, UNIX_EPOCH), "{lower}");
                        let byte = u8::from_str_radix(&escape[1..], 16).unwrap();
                        format!("{before}{}{after}", char::from(byte))
                    }
                    _ => format!("{before}%{:02X}{}", u32::from(letter), &rest[1..]),
                };
                prop_assert_eq!(opens(&other, &ring, UNIX_EPOCH), letter == '~', "{}", other);
            }
        }
    }
}
