//! The guards of `/auth/passkeys`.

use std::time::Duration;

use futures_util::future::join_all;
use kit::Visitor;
use standin::{Endpoint, Fault, SoftwareKey};

use super::{ADD_OPTIONS, Answer, KEY_ORIGIN, add, ask, sign_in, site};
use crate::flows::{NEW_PASSWORD, PASSWORD, World, assert_says, buttons, follow, open, send};

const REMOVE: &str = "/auth/passkeys/remove";
const RENAME: &str = "/auth/passkeys/rename";

async fn ids(visitor: &Visitor) -> Vec<String> {
    let mut ids = buttons(&open(visitor, "/auth/passkeys").await, "passkey");
    ids.dedup();
    ids
}

/// Where the script is told to go, instead of getting a challenge.
async fn detour(visitor: &Visitor) -> String {
    let answer = ask(visitor, ADD_OPTIONS, &[]).await.expect(200).json();
    answer["location"].as_str().expect("a location").into()
}

#[tokio::test]
async fn adding_and_removing_need_a_fresh_login_and_a_passkey_gives_one() {
    let world = World::start(site().set("VESTIBULE_FRESH_LOGIN", "5s")).await;
    let ada = world.signed_in(&world.add_user().await).await;
    let key = add(&ada).await;
    let begun = Answer::for_adding(&ada, &mut SoftwareKey::new(KEY_ORIGIN)).await;
    let id = ids(&ada).await.remove(0);
    tokio::time::sleep(Duration::from_secs(5)).await;

    let prove_again = detour(&ada).await;
    assert_says(&open(&ada, &prove_again).await, "confirm that it is you");
    let adding = begun.send(&ada, "/auth/passkeys").await;
    assert_eq!(adding.location(), prove_again);
    let removal = ada.submit(REMOVE, &[("passkey", &id)]).await;
    assert_eq!(removal.location(), prove_again);
    let renamed = ada.submit(RENAME, &[("passkey", &id), ("name", "Old")]);
    assert_says(&follow(&ada, renamed.await).await, "<bdi>Old</bdi>");
    assert_eq!(ids(&ada).await, [id.as_str()]);

    sign_in(&ada, &key).await.expect(303);
    ada.submit(REMOVE, &[("passkey", &id)]).await.expect(303);
    sign_in(&world.stack.visitor(), &key).await.expect(401);
    for event in ["passkey_added", "passkey_removed"] {
        let row = format!("event = '{event}' and detail = '{id}'");
        assert_eq!(world.audited(&row).await, 1);
    }
}

#[tokio::test]
async fn a_session_that_has_not_given_the_second_factor_is_asked_for_it() {
    let world = World::start(site()).await;
    let (email, _) = world.user_with_passkey().await;
    let [mut lost, mut kept] = world.add_authenticators(&email).await;
    let (ada, _) = world.half_signed_in(&email).await;
    let first = [("factor", &*lost.id.clone()), ("code", &lost.code().await)];
    ada.submit("/auth/mfa", &first).await.expect(303);
    // Supabase lowers the sessions that a removed factor had raised.
    let lowering = ada.submit("/auth/mfa/remove", &first[..1]);
    lowering.await.expect(303);
    let id = ids(&ada).await.remove(0);

    let step_up = detour(&ada).await;
    let removal = ada.submit(REMOVE, &[("passkey", &id)]).await;
    assert_eq!(removal.location(), step_up);
    let (page, code) = (open(&ada, &step_up).await, kept.code().await);
    let back = send(&page, &ada, "/auth/mfa", &[("code", &code)]).await;

    assert!(back.location().starts_with("/auth/passkeys?"));
    add(&ada).await;
}

#[tokio::test]
async fn bad_input_and_a_second_click_change_nothing_and_say_why() {
    let world = World::start(site()).await;
    let ada = world.signed_in(&world.add_user().await).await;
    let bob = world.signed_in(&world.add_user().await).await;
    let (mut key, page) = (
        SoftwareKey::new(KEY_ORIGIN),
        open(&ada, "/auth/passkeys").await,
    );
    let answer = Answer::for_adding(&ada, &mut key).await;
    answer.send(&bob, "/auth/passkeys").await.expect(400);
    let twins = [ada.copy(), ada.copy()];
    let clicks = twins
        .iter()
        .map(async |twin| answer.send(twin, "/auth/passkeys").await);
    assert!(join_all(clicks).await.iter().all(|it| it.status == 303));
    let id = ids(&ada).await.remove(0);

    // A refusal that is replayed keeps the policy that its script needs.
    let again = Answer::for_adding(&ada, &mut key).await;
    for twin in [ada.copy(), ada.copy()] {
        let refused = again.send(&twin, "/auth/passkeys").await.expect(409);
        let policy = refused.header("content-security-policy").unwrap();
        assert!(policy.contains("script-src"), "{policy}");
    }
    let foreign = Answer::for_adding(&ada, &mut SoftwareKey::new("http://localhost:1")).await;
    let refused = foreign.send(&ada, "/auth/passkeys").await.expect(400);
    assert_says(&refused, "could not be checked");
    let rename =
        |visitor, name| Visitor::submit(visitor, RENAME, &[("passkey", &id), ("name", name)]);
    let (longest, too_long) = ("é".repeat(60), "é".repeat(60) + "x");
    for name in [too_long.as_str(), "a\0b", "a\nb"] {
        assert_says(&rename(&ada, name).await.expect(400), name);
        ask(&ada, ADD_OPTIONS, &[("name", name)]).await.expect(400);
    }
    rename(&ada, " ").await.expect(400);
    rename(&ada, &longest).await.expect(303);
    let list = follow(&ada, rename(&ada, "<i>\"x").await).await;
    assert_says(&list, "<bdi>&#60;i&#62;&#34;x</bdi>");

    rename(&bob, "His").await.expect(404);
    bob.submit(REMOVE, &[("passkey", &id)]).await.expect(404);
    send(&page, &bob, REMOVE, &[("passkey", &id)])
        .await
        .expect(409);
    ada.submit(REMOVE, &[("passkey", "../user")])
        .await
        .expect(400);
    let stranger = world.stack.visitor();
    ask(&stranger, ADD_OPTIONS, &[]).await.expect(401);
    assert_says(&open(&stranger, "/auth/passkeys").await, "<h1>Sign in");

    for _ in 1..10 {
        add(&ada).await;
    }
    assert_says(&ask(&ada, ADD_OPTIONS, &[]).await.expect(409), "Remove one");
    assert_eq!(world.audited("event like 'passkey%'").await, 10);
}

#[tokio::test]
async fn a_change_whose_answer_is_lost_is_found_out() {
    let world = World::on_standin(site()).await;
    let ada = world.signed_in(&world.add_user().await).await;
    for endpoint in [
        Endpoint::AddPasskey,
        Endpoint::RenamePasskey,
        Endpoint::RemovePasskey,
    ] {
        world
            .stack
            .standin
            .fail_once(endpoint, Fault::LostAnswer(504));
    }

    add(&ada).await;
    let id = ids(&ada).await.remove(0);
    let renamed = ada.submit(RENAME, &[("passkey", &id), ("name", "Old")]);
    assert_says(&follow(&ada, renamed.await).await, "is renamed");
    let removed = ada.submit(REMOVE, &[("passkey", &id)]);
    assert_says(&follow(&ada, removed.await).await, "is removed");

    assert_eq!(world.audited("event like 'passkey%'").await, 2);
}

#[tokio::test]
async fn a_new_password_leads_to_the_passkeys_that_outlast_it() {
    let world = World::start(site()).await;
    let (email, thiefs) = world.user_with_passkey().await;
    let owner = world.signed_in(&email).await;
    let chosen = [
        ("current_password", PASSWORD),
        ("password", NEW_PASSWORD),
        ("redirect_to", "/report"),
    ];
    let url = owner.submit("/auth/password", &chosen).await;
    let url = url.location().to_owned();
    let list = open(&owner, &url).await;
    assert_says(&list, "still sign in");
    assert_says(&list, "href=\"/report\"");

    let id = buttons(&list, "passkey").remove(0);
    owner.submit(REMOVE, &[("passkey", &id)]).await.expect(303);
    sign_in(&world.stack.visitor(), &thiefs).await.expect(401);
    let after_back = open(&owner, &url).await;
    assert!(!after_back.text().contains("still sign in"));
    let change = [("current_password", NEW_PASSWORD), ("password", PASSWORD)];
    let changed = owner.submit("/auth/password", &change).await;
    assert_eq!(changed.location(), "/auth/account?done=password-changed");
}

#[tokio::test]
async fn the_url_that_renames_leads_to_the_list_when_the_outage_page_opens_it() {
    let world = World::start(site()).await;
    let ada = world.signed_in(&world.add_user().await).await;
    let reply = ada.navigate(RENAME).await.expect(303);
    assert!(reply.location().starts_with("/auth/passkeys?"));
}
