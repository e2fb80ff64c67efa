//! A passkey that a stranger or a thief has added at Supabase itself.

use kit::{Browser, Method};
use serde_json::{Value, json};
use standin::{Endpoint, SoftwareKey};

use super::{Using, site};
use crate::flows::{
    NEW_PASSWORD, PASSWORD, World, buttons, follow, looks::inspect, send, world::KEY_ORIGIN,
};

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
async fn a_recovery_asks_which_passkeys_to_keep_in_chromium() {
    let world = World::start(site().set("VESTIBULE_PASSKEYS", true)).await;
    let ann = world.add_user().await;
    let hers = world.add_passkey_at_supabase(&ann).await;
    let jwt = world.jwt_of(&ann, PASSWORD).await;
    let listed = world
        .at_supabase(Method::GET, "/passkeys", &jwt)
        .await
        .json();
    let thiefs = world.add_passkey_at_supabase(&ann).await;
    let mail = world
        .mail_from(&world.stack.visitor(), "/auth/recover", &ann)
        .await;
    let browser = Browser::without_javascript().await;

    browser.open(&world.shipped_link(&mail)).await;
    browser.follow("button[type=submit]").await;
    browser
        .click(&format!("#keep [value={}]", listed[0]["id"]))
        .await;
    // The tick outlasts a refusal of the password.
    browser.fill("#password", "weak").await;
    browser.follow("button[type=submit]").await;
    browser.fill("#password", NEW_PASSWORD).await;
    browser.follow("button[type=submit]").await;
    browser.follow("a.button").await;

    assert_eq!(browser.url().await, world.stack.url("/"));
    assert!(world.works_at_supabase(&hers).await);
    assert!(!world.works_at_supabase(&thiefs).await);
    assert_eq!(world.audited("event = 'passkey_removed'").await, 1);
}

#[tokio::test]
async fn the_question_is_accessible_and_is_asked_even_where_no_page_offers_passkeys() {
    let world = World::start(site()).await;
    let ann = world.signed_up_elsewhere(PASSWORD, json!({})).await;
    let his = world.add_passkey_at_supabase(&ann).await;
    let his_jwt = world.jwt_of(&ann, PASSWORD).await;
    let mail = world
        .mail_from(&world.stack.visitor(), "/auth/magic", &ann)
        .await;
    let browser = Browser::start().await;

    browser.open(&world.shipped_link(&mail)).await;
    browser.follow("button[type=submit]").await;
    inspect(&browser, "password-verify").await;
    browser.fill("#password", PASSWORD).await;
    browser.follow("button[type=submit]").await;
    inspect(&browser, "password-saved").await;

    // Though the password stays, no session is left that could add another passkey.
    assert!(!world.works_at_supabase(&his).await);
    world
        .at_supabase(Method::GET, "/user", &his_jwt)
        .await
        .expect(403);
    world.signed_in(&ann).await;
}

#[tokio::test]
async fn a_passkey_that_is_added_after_the_question_is_removed_too() {
    let world = World::on_standin(site()).await;
    let ann = world.signed_up_elsewhere(PASSWORD, json!({})).await;
    let (browser, reply) = world.by_mail("/auth/magic", &ann, Using::Link).await;
    let page = follow(&browser, reply).await;
    assert!(buttons(&page, "keep").is_empty());
    let gate = world.stack.standin.hold_before(Endpoint::UpdateUser);

    let choice = send(
        &page,
        &browser,
        "/auth/password",
        &[("password", NEW_PASSWORD)],
    );
    let (chosen, his) = tokio::join!(choice.into_future(), async {
        gate.arrived().await;
        let his = world.add_passkey_at_supabase(&ann).await;
        gate.release();
        his
    });

    chosen.expect(303);
    assert!(!world.works_at_supabase(&his).await);
}
