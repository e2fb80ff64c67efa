//! A passkey that the stranger has added is void with his password.

use kit::Method;
use serde_json::{Value, json};
use standin::{Endpoint, SoftwareKey};

use super::{Using, site};
use crate::journeys::{PASSWORD, World, assert_says, known_as, world::KEY_ORIGIN};

impl World {
    /// Answers a challenge at Supabase itself, and gives the status.
    async fn ceremony(&self, kind: &str, token: &str, key: impl FnOnce(&Value) -> Value) -> u16 {
        let post =
            |step| self.at_supabase(Method::POST, &format!("/passkeys/{kind}/{step}"), token);
        let asked = post("options").json(&json!({})).await.expect(200).json();
        let answer =
            json!({ "challenge_id": asked["challenge_id"], "credential": key(&asked["options"]) });
        post("verify").json(&answer).await.status
    }

    async fn add_passkey_at_supabase(&self, email: &str) -> SoftwareKey {
        let session = self.log_in_at_supabase(email, PASSWORD).await.json();
        let token = session["access_token"].as_str().unwrap();
        let mut key = SoftwareKey::new(KEY_ORIGIN);
        let added = self.ceremony("registration", token, |options| key.create(options));
        assert_eq!(added.await, 200);
        key
    }

    async fn works_at_supabase(&self, key: &SoftwareKey) -> bool {
        let login = self.ceremony("authentication", "", |options| key.get(options));
        login.await == 200
    }
}

#[tokio::test]
async fn the_first_mail_removes_passkeys_even_where_no_page_offers_them() {
    let world = World::start(site()).await;
    let ann = world.confirmed_elsewhere().await;
    let his = world.add_passkey_at_supabase(&ann).await;
    assert!(world.works_at_supabase(&his).await);

    let (browser, _) = world.by_mail("/auth/magic", &ann, Using::Link).await;

    assert_eq!(known_as(&browser).await, Some(ann));
    assert!(!world.works_at_supabase(&his).await);
}

#[tokio::test]
async fn a_passkey_added_during_the_voiding_is_removed_and_another_mail_is_needed() {
    let world = World::on_standin(site()).await;
    let ann = world.confirmed_elsewhere().await;
    let gate = world.stack.standin.hold_before(Endpoint::UpdateUser);

    let (owner, his) = tokio::join!(world.by_mail("/auth/magic", &ann, Using::Link), async {
        gate.arrived().await;
        let his = world.add_passkey_at_supabase(&ann).await;
        gate.release();
        his
    });

    assert_says(&owner.1.expect(403), "Forgot your password?");
    assert!(!world.works_at_supabase(&his).await);
    let (browser, _) = world.by_mail("/auth/recover", &ann, Using::Link).await;
    assert_eq!(known_as(&browser).await, Some(ann));
}
