//! A receipt proves that a quota has counted a request. nginx shows it again after an internal
//! redirect.
//!
//! No client is meant to see a receipt. If a proxy's configuration leaks one, and also lets clients
//! choose the request's id, it is still worth no more than one request's redirects.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use moka::sync::Cache;
use uuid::Uuid;

use crate::domain::{
    keyring::{Keyring, Purpose},
    token::TaggedToken,
};

/// A receipt is its expiry in Unix seconds, bound to what was counted.
const RECEIPT: TaggedToken<8> = TaggedToken::new(Purpose::QuotaReceipt, "");
/// A receipt lasts long enough for an upload, and for the app's answer with `X-Accel-Redirect`.
const LIFETIME: Duration = Duration::from_secs(60 * 60);
/// nginx makes no more internal redirects than this for one request.
const MOST_REDIRECTS: usize = 10;
const REMEMBERED_RECEIPTS: u64 = 10_000;

/// What a receipt is good for.
#[derive(Clone, Copy)]
pub struct Counted<'a> {
    pub request_id: &'a str,
    pub quota: &'a str,
    pub user: Uuid,
}

impl Counted<'_> {
    fn binding(&self) -> Vec<u8> {
        let names = format!("{} {}", self.quota, self.request_id);
        [self.user.as_bytes(), names.as_bytes()].concat()
    }
}

pub struct Receipts {
    keyring: Arc<Keyring>,
    uses: Cache<Vec<u8>, usize>,
}

impl Receipts {
    pub fn new(keyring: Arc<Keyring>) -> Self {
        let uses = Cache::builder()
            .max_capacity(REMEMBERED_RECEIPTS)
            .eviction_policy(moka::policy::EvictionPolicy::lru())
            .time_to_live(LIFETIME)
            .build();
        Self { keyring, uses }
    }

    /// A receipt ends with a dot, since nginx runs a request's receipts together.
    pub fn issue(&self, counted: Counted, now: SystemTime) -> String {
        let expiry = unix_seconds(now + LIFETIME).to_be_bytes();
        RECEIPT.encode(&expiry, &counted.binding(), &self.keyring) + "."
    }

    /// Whether one of the receipts in `shown` proves that this request was counted.
    pub fn redeem(&self, shown: &[u8], counted: Counted, now: SystemTime) -> bool {
        let is_good = |receipt: &&[u8]| {
            let expiry = RECEIPT.verify(receipt, &counted.binding(), &self.keyring);
            expiry.is_some_and(|expiry| unix_seconds(now) < u64::from_be_bytes(expiry))
        };
        shown
            .split(|&byte| byte == b'.')
            .take(MOST_REDIRECTS)
            .filter(|receipt| !receipt.is_empty())
            .find(is_good)
            .is_some_and(|receipt| self.count_use(receipt.to_vec()) <= MOST_REDIRECTS)
    }

    fn count_use(&self, receipt: Vec<u8>) -> usize {
        let entry = self.uses.entry(receipt);
        let counted = entry.and_upsert_with(|uses| uses.map_or(1, |uses| uses.into_value() + 1));
        counted.into_value()
    }
}

fn unix_seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |it| it.as_secs())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::keyring::tests::keyring;

    const COUNTED: Counted = Counted {
        request_id: "1",
        quota: "ai",
        user: Uuid::nil(),
    };

    fn receipts(secret: &str) -> Receipts {
        Receipts::new(keyring(secret, &[]).into())
    }

    #[test]
    fn a_receipt_is_good_for_its_own_request_quota_and_user_for_an_hour() {
        let (ours, now) = (receipts("ours"), UNIX_EPOCH);
        let receipt = ours.issue(COUNTED, now).into_bytes();
        let (request_id, quota, user) = ("2", "api", Uuid::max());
        for other in [
            Counted {
                request_id,
                ..COUNTED
            },
            Counted { quota, ..COUNTED },
            Counted { user, ..COUNTED },
        ] {
            assert!(!ours.redeem(&receipt, other, now));
            let both = [ours.issue(other, now).as_bytes(), &receipt].concat();
            assert!(ours.redeem(&both, other, now) && ours.redeem(&both, COUNTED, now));
        }
        assert!(!ours.redeem(&receipt, COUNTED, now + LIFETIME));
        assert!(!receipts("theirs").redeem(&receipt, COUNTED, now));
    }

    #[test]
    fn a_receipt_is_good_only_as_often_as_nginx_can_redirect() {
        let (ours, now) = (receipts("ours"), UNIX_EPOCH);
        let receipt = ours.issue(COUNTED, now).into_bytes();
        let taken = (0..30).filter(|_| ours.redeem(&receipt, COUNTED, now));
        assert_eq!(taken.count(), MOST_REDIRECTS);
    }
}
