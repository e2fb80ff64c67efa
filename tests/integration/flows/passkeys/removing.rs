//! Removing a passkey ends what it opened.

use kit::{Method, StackBuilder, Visitor, eventually};
use serde_json::json;
use standin::{Endpoint, SoftwareKey};

use super::{Answer, add, sign_in, site};
use crate::flows::{Authenticator, PASSWORD, World, buttons, known_as, open};

const API: &str = "location /api/ {
    auth_request /_vestibule/verify/token;
    include vestibule/app.conf;
    proxy_pass http://app;
}";

fn with_tokens() -> StackBuilder {
    site()
        .set("VESTIBULE_PERSONAL_TOKENS", "90d")
        .set("VESTIBULE_LIMIT_SESSIONS", "100/1h")
        .server(API)
}

/// A user's browser, their first passkey and its id.
async fn owner(world: &World) -> (String, Visitor, SoftwareKey, String) {
    let email = world.add_user().await;
    let owner = world.signed_in(&email).await;
    let key = add(&owner).await;
    let id = buttons(&open(&owner, "/auth/passkeys").await, "passkey").remove(0);
    (email, owner, key, id)
}

async fn signed_in_by(world: &World, key: &SoftwareKey) -> Visitor {
    let visitor = world.stack.visitor();
    sign_in(&visitor, key).await.expect(303);
    visitor
}

async fn token_by(visitor: &Visitor, key: &SoftwareKey, name: &str) -> String {
    let target = visitor.ask_for_token(&[("name", name)]).await;
    let answer = Answer::for_login(visitor, key).await;
    let fields = [
        ("challenge", &*answer.challenge),
        ("credential", &answer.credential),
        ("redirect_to", &target),
    ];
    visitor.submit("/auth/login", &fields).await.expect(303);
    let page = visitor.navigate(&target).await;
    page.personal_token().expect("a token")
}

async fn status_with(world: &World, token: &str) -> u16 {
    let request = world.stack.visitor().get("/api/echo");
    request
        .header("authorization", format!("Bearer {token}"))
        .await
        .status
}

async fn remove(owner: &Visitor, id: &str) {
    let removal = owner.submit("/auth/passkeys/remove", &[("passkey", id)]);
    removal.await.expect(303);
}

#[tokio::test]
async fn its_sessions_and_tokens_end_and_those_of_another_passkey_or_a_password_stay() {
    let world = World::start(with_tokens()).await;
    let (email, owner, lost, id) = owner(&world).await;
    let kept = add(&owner).await;
    let (thief, phone) = (
        signed_in_by(&world, &lost).await,
        signed_in_by(&world, &kept).await,
    );
    let laptop = world.signed_in(&email).await;
    let thiefs = token_by(&thief, &lost, "theirs").await;
    let own = token_by(&phone, &kept, "ours").await;
    assert_eq!(status_with(&world, &thiefs).await, 200);

    remove(&owner, &id).await;

    assert_eq!(known_as(&thief).await, None);
    assert_eq!(status_with(&world, &thiefs).await, 401);
    // A refresh shows that Supabase has kept the others too.
    let user = world.id_of(&email).await.unwrap();
    let reload = format!("select vestibule.reload_user('{user}')");
    world.stack.database.execute(&reload).await;
    for visitor in [&owner, &phone, &laptop, &signed_in_by(&world, &kept).await] {
        assert_eq!(known_as(visitor).await.as_ref(), Some(&email));
    }
    assert_eq!(status_with(&world, &own).await, 200);
}

#[tokio::test]
async fn a_session_whose_passkey_was_not_recorded_ends_unless_it_began_another_way() {
    let world = World::start(with_tokens()).await;
    let (email, owner, _, id) = owner(&world).await;
    let (kept, laptop) = (add(&owner).await, world.signed_in(&email).await);
    let phone = signed_in_by(&world, &kept).await;
    // As an earlier release stored them, with the phone's login a while after the others.
    let earlier = "update vestibule.sessions set passkey = null, method = null, created_at =
        created_at - case when passkey is null then interval '1 hour' else '0' end;
        insert into vestibule.audit (at, event, user_id, detail)
        select at - interval '1 hour', event, user_id, detail from vestibule.audit where detail = 'password'";
    world.stack.database.execute(earlier).await;

    remove(&owner, &id).await;

    assert_eq!(known_as(&phone).await, None);
    assert_eq!(known_as(&laptop).await, Some(email));
}

#[tokio::test]
async fn with_a_second_factor_too_only_the_removed_passkeys_session_ends() {
    let world = World::start(with_tokens()).await;
    let (email, owner, lost, id) = owner(&world).await;
    let kept = add(&owner).await;
    let [mut first, mut second] = world.add_authenticators(&email).await;
    let with_code = async |key, app: &mut Authenticator| {
        let (visitor, code) = (signed_in_by(&world, key).await, app.code().await);
        let answer = [("factor", &*app.id), ("code", &code)];
        visitor.submit("/auth/mfa", &answer).await.expect(303);
        visitor
    };
    let thief = with_code(&lost, &mut first).await;
    let phone = with_code(&kept, &mut first).await;
    let laptop = with_code(&kept, &mut second).await;

    remove(&laptop, &id).await;

    assert_eq!(known_as(&thief).await, None);
    assert_eq!(known_as(&phone).await, Some(email));
}

#[tokio::test]
async fn sessions_at_supabase_end_too_where_that_costs_none_of_ours() {
    let world = World::start(with_tokens()).await;
    let (email, owner, _, id) = owner(&world).await;
    let login = world.as_admin(Method::POST, "/token?grant_type=password");
    let login = login.json(&json!({ "email": email, "password": PASSWORD }));
    let direct = login.await.expect(200).json();

    remove(&owner, &id).await;

    let token = direct["access_token"].as_str().unwrap();
    world
        .at_supabase(Method::GET, "/user", token)
        .await
        .expect(403);
    assert_eq!(known_as(&owner).await, Some(email));
}

#[tokio::test]
async fn a_login_that_is_under_way_does_not_outlast_the_removal() {
    let world = World::on_standin(with_tokens()).await;
    let (email, owner, lost, id) = owner(&world).await;
    let (thief, _laptop) = (world.stack.visitor(), world.signed_in(&email).await);

    let gate = world.stack.standin.hold_after(Endpoint::PasskeyLogin);
    let (login, ()) = tokio::join!(sign_in(&thief, &lost), async {
        gate.arrived().await;
        remove(&owner, &id).await;
        gate.release();
    });

    login.expect(401);
    assert_eq!(world.stack.database.count("vestibule.sessions").await, 2);
}

#[tokio::test]
async fn its_sessions_end_once_postgres_is_back() {
    let world = World::on_standin(with_tokens().relayed()).await;
    let (_, owner, lost, id) = owner(&world).await;
    let (thief, postgres) = (signed_in_by(&world, &lost).await, world.stack.relay(0));

    let gate = world.stack.standin.hold_after(Endpoint::RemovePasskey);
    let removal = owner.submit("/auth/passkeys/remove", &[("passkey", &id)]);
    let (reply, ()) = tokio::join!(removal.into_future(), async {
        gate.arrived().await;
        postgres.cut();
        gate.release();
    });
    reply.expect(503);
    postgres.restore();

    eventually("the session ends", async || {
        thief.get("/echo").await.status == 401
    })
    .await;
}
