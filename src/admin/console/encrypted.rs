//! Text that the console hands to one admin's browser, and believes for a while when it comes back.

use std::time::{Duration, SystemTime};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use uuid::Uuid;

use crate::domain::{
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
        let encrypted =
            keyring.encrypt(self.purpose, admin.as_bytes(), &(now + self.life, text))?;
        Ok(BASE64_URL_SAFE_NO_PAD.encode(encrypted))
    }

    pub fn open(
        &self,
        keyring: &Keyring,
        admin: Uuid,
        encrypted: &str,
        now: SystemTime,
    ) -> Option<String> {
        let encrypted = BASE64_URL_SAFE_NO_PAD.decode(encrypted).ok()?;
        let (until, text): (SystemTime, _) =
            keyring.open(self.purpose, admin.as_bytes(), &encrypted)?;
        (now < until).then_some(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{domain::keyring::tests::keyring, infra::clock};

    #[test]
    fn it_opens_for_its_admin_until_its_life_ends() {
        let encrypt = Seal {
            purpose: Purpose::ConsoleNotice,
            life: Duration::from_secs(60),
        };
        let (keyring, ada, now) = (keyring("secret", &[]), Uuid::nil(), clock::now());
        let encrypted = encrypt.close(&keyring, ada, "Done.", now).unwrap();

        assert_eq!(
            encrypt.open(&keyring, ada, &encrypted, now).unwrap(),
            "Done."
        );
        assert_eq!(encrypt.open(&keyring, Uuid::max(), &encrypted, now), None);
        assert_eq!(
            encrypt.open(&keyring, ada, &encrypted, now + encrypt.life),
            None
        );
    }
}
