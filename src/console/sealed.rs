//! Text that the console hands to one admin's browser, and believes for a while when it comes back.

use std::time::{Duration, SystemTime};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use uuid::Uuid;

use crate::{
    keyring::{Keyring, Purpose},
    outage::Outage,
};

pub struct Seal {
    pub purpose: Purpose,
    pub life: Duration,
}

impl Seal {
    pub fn close(
        &self,
        keyring: &Keyring,
        admin: Uuid,
        text: &str,
        now: SystemTime,
    ) -> Result<String, Outage> {
        let sealed = keyring.seal(self.purpose, admin.as_bytes(), &(now + self.life, text))?;
        Ok(BASE64_URL_SAFE_NO_PAD.encode(sealed))
    }

    pub fn open(
        &self,
        keyring: &Keyring,
        admin: Uuid,
        sealed: &str,
        now: SystemTime,
    ) -> Option<String> {
        let sealed = BASE64_URL_SAFE_NO_PAD.decode(sealed).ok()?;
        let (until, text): (SystemTime, _) =
            keyring.open(self.purpose, admin.as_bytes(), &sealed)?;
        (now < until).then_some(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keyring::tests::keyring;

    #[test]
    fn it_opens_for_its_admin_until_its_life_ends() {
        let seal = Seal {
            purpose: Purpose::ConsoleNotice,
            life: Duration::from_secs(60),
        };
        let (keyring, ada, now) = (keyring("secret", &[]), Uuid::nil(), SystemTime::now());
        let sealed = seal.close(&keyring, ada, "Done.", now).unwrap();

        assert_eq!(seal.open(&keyring, ada, &sealed, now).unwrap(), "Done.");
        assert_eq!(seal.open(&keyring, Uuid::max(), &sealed, now), None);
        assert_eq!(seal.open(&keyring, ada, &sealed, now + seal.life), None);
    }
}
