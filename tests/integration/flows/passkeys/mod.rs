//! Passkeys: in Chromium with its virtual authenticator, and their guards with a software key.

mod in_chromium;
mod managing;
mod offering;
mod removing;
mod signing_in;

use kit::{Reply, Request, Stack, StackBuilder, Visitor};
use serde_json::Value;
use standin::SoftwareKey;

use super::{World, world::KEY_ORIGIN};

const LOGIN_OPTIONS: &str = "/auth/login/options";
const ADD_OPTIONS: &str = "/auth/passkeys/options";

fn site() -> StackBuilder {
    Stack::builder().set("VESTIBULE_PASSKEYS", true)
}

/// As the script asks for a challenge.
fn ask(visitor: &Visitor, path: &str, fields: &[(&str, &str)]) -> Request {
    let request = visitor.post(path).form(fields);
    request
        .header("accept", "application/json")
        .header("sec-fetch-site", "same-origin")
}

/// The fields that the script fills in.
struct Answer {
    challenge: String,
    credential: String,
}

impl Answer {
    fn to(asked: Reply, key: impl FnOnce(&Value) -> Value) -> Self {
        let asked = asked.expect(200).json();
        let options = serde_json::from_str(asked["options"].as_str().unwrap()).unwrap();
        Self {
            challenge: asked["fields"]["challenge"].as_str().unwrap().into(),
            credential: key(&options).to_string(),
        }
    }

    async fn for_login(visitor: &Visitor, key: &SoftwareKey) -> Self {
        Self::to(ask(visitor, LOGIN_OPTIONS, &[]).await, |it| key.get(it))
    }

    async fn for_adding(visitor: &Visitor, key: &mut SoftwareKey) -> Self {
        Self::to(ask(visitor, ADD_OPTIONS, &[]).await, |it| key.create(it))
    }

    fn send(&self, visitor: &Visitor, path: &str) -> Request {
        let fields = [
            ("challenge", self.challenge.as_str()),
            ("credential", &self.credential),
        ];
        visitor.submit(path, &fields)
    }
}

async fn add(visitor: &Visitor) -> SoftwareKey {
    let mut key = SoftwareKey::new(KEY_ORIGIN);
    let answer = Answer::for_adding(visitor, &mut key).await;
    let added = answer.send(visitor, "/auth/passkeys").await.expect(303);
    assert!(added.location().ends_with("done=passkey-added"));
    key
}

async fn sign_in(visitor: &Visitor, key: &SoftwareKey) -> Reply {
    let answer = Answer::for_login(visitor, key).await;
    answer.send(visitor, "/auth/login").await
}

impl World {
    async fn user_with_passkey(&self) -> (String, SoftwareKey) {
        let email = self.add_user().await;
        let key = add(&self.signed_in(&email).await).await;
        (email, key)
    }
}
