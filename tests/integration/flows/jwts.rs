//! A Supabase JWT stands no longer, and for no more, than its user's login does.

use std::time::Duration;

use kit::{Method, Stack, StackBuilder, Visitor, eventually};
use serde_json::{Value, json};
use url::Url;

use super::{NEW_PASSWORD, PASSWORD, World, open, project::REAL, send};

/// No recheck falls into such a test, so whatever refuses a cached JWT is a revocation.
fn two_instances() -> StackBuilder {
    Stack::builder().instances(2).set("VESTIBULE_RECHECK", "1h")
}

/// A program that has logged in with Supabase itself.
pub struct Phone(Value);

impl Phone {
    pub async fn log_in(world: &World, email: &str, password: &str) -> Self {
        let login = json!({ "email": email, "password": password });
        Self(
            call(
                world,
                "/token?grant_type=password",
                &world.admin_jwt,
                &login,
            )
            .await,
        )
    }

    async fn refreshed(&self, world: &World) -> Self {
        let body = json!({ "refresh_token": self.0["refresh_token"] });
        Self(
            call(
                world,
                "/token?grant_type=refresh_token",
                &world.admin_jwt,
                &body,
            )
            .await,
        )
    }

    pub fn jwt(&self) -> &str {
        self.0["access_token"].as_str().unwrap()
    }
}

async fn call(world: &World, path: &str, bearer: &str, body: &Value) -> Value {
    let reply = world
        .at_supabase(Method::POST, path, bearer)
        .json(body)
        .await;
    assert!((200..300).contains(&reply.status), "{path}: {reply:?}");
    reply.json()
}

async fn is_everywhere(world: &World, jwt: &str, status: u16) -> bool {
    let mut answers = Vec::new();
    for instance in &world.stack.instances {
        let request = instance.visitor().get("/verify/jwt");
        answers.push(
            request
                .header("authorization", format!("Bearer {jwt}"))
                .await
                .status,
        );
    }
    assert!(
        answers.iter().all(|it| [200, 401].contains(it)),
        "{answers:?}"
    );
    answers.iter().all(|&it| it == status)
}

pub async fn assert_passes(world: &World, jwt: &str) {
    assert!(is_everywhere(world, jwt, 200).await, "the JWT is refused");
}

pub async fn until_refused(world: &World, jwt: &str) {
    eventually("the JWT is refused", async || {
        is_everywhere(world, jwt, 401).await
    })
    .await;
}

/// The JWT that an app gets for this visitor.
async fn jwt_of(world: &World, visitor: &Visitor) -> String {
    let at_instance = visitor.at(&world.stack.vestibule().url(""));
    let reply = at_instance.get("/verify").await.expect(200);
    reply.header("x-access-token").unwrap().to_owned()
}

async fn with_tokens_for_apps() -> World {
    World::start(two_instances().set("VESTIBULE_ACCESS_TOKEN_HEADER", true)).await
}

/// A token has only whole seconds, so this keeps what follows apart from the logins so far.
async fn let_a_second_pass() {
    tokio::time::sleep(Duration::from_secs(1)).await;
}

#[tokio::test]
async fn a_sessions_jwt_ends_with_that_session_and_with_no_other() {
    let world = with_tokens_for_apps().await;
    let ada = world.add_user().await;
    let phone = Phone::log_in(&world, &ada, PASSWORD).await;
    for by_hand in [false, true] {
        let browser = world.signed_in(&ada).await;
        let jwt = jwt_of(&world, &browser).await;
        assert_passes(&world, &jwt).await;

        match by_hand {
            false => drop(browser.logout().await),
            true => {
                (world.stack.database)
                    .execute("delete from vestibule.sessions")
                    .await
            }
        }

        until_refused(&world, &jwt).await;
        assert_passes(&world, phone.jwt()).await;
    }
}

#[tokio::test]
async fn a_revocation_reaches_a_user_with_no_session_here_and_only_a_new_login_passes() {
    let world = World::start(two_instances()).await;
    let bystander = Phone::log_in(&world, &world.add_user().await, PASSWORD).await;
    for way in ["id", "address", "all"] {
        let ada = world.add_user().await;
        let id = world.id_of(&ada).await.unwrap().to_string();
        let phone = Phone::log_in(&world, &ada, PASSWORD).await;
        assert_passes(&world, phone.jwt()).await;
        assert_passes(&world, bystander.jwt()).await;
        let_a_second_pass().await;

        let whom = match way {
            "id" => vec!["--user", &id],
            "address" => vec!["--user", &ada],
            _ => vec!["--all"],
        };
        let revoke = world
            .stack
            .cli(["sessions", "revoke"].into_iter().chain(whom));
        revoke.run().await.expect_success();

        let anew = Phone::log_in(&world, &ada, PASSWORD).await;
        assert_passes(&world, anew.jwt()).await;
        until_refused(&world, phone.jwt()).await;
        let refreshed = phone.refreshed(&world).await;
        assert!(is_everywhere(&world, refreshed.jwt(), 401).await, "{way}");
    }
}

#[tokio::test]
async fn a_ban_here_refuses_a_cached_jwt_for_good() {
    let world = World::start(two_instances()).await;
    let ada = world.add_user().await;
    let phone = Phone::log_in(&world, &ada, PASSWORD).await;
    assert_passes(&world, phone.jwt()).await;
    let people = |action| {
        let command = world.stack.cli(["people", action, &ada]);
        command.set("VESTIBULE_SUPABASE_ADMIN_KEY", &world.admin_jwt)
    };
    let_a_second_pass().await;

    people("ban").run().await.expect_success();
    until_refused(&world, phone.jwt()).await;

    people("unban").run().await.expect_success();
    assert!(is_everywhere(&world, phone.refreshed(&world).await.jwt(), 401).await);
    assert_passes(&world, Phone::log_in(&world, &ada, PASSWORD).await.jwt()).await;
}

#[tokio::test]
async fn a_jwt_from_before_an_admin_changed_the_role_has_to_be_refreshed() {
    let world = World::start(two_instances().set("VESTIBULE_ROLES", "user,editor")).await;
    let ada = world.add_user().await;
    let phone = Phone::log_in(&world, &ada, PASSWORD).await;
    assert_passes(&world, phone.jwt()).await;

    let command = world.stack.cli(["people", "role", &ada, "editor"]);
    let command = command.set("VESTIBULE_SUPABASE_ADMIN_KEY", &world.admin_jwt);
    command.run().await.expect_success();

    until_refused(&world, phone.jwt()).await;
    let_a_second_pass().await;
    assert_passes(&world, phone.refreshed(&world).await.jwt()).await;
}

#[tokio::test]
async fn the_jwt_that_a_session_gets_straight_after_a_new_role_passes() {
    let world = with_tokens_for_apps().await;
    let browser = world.signed_in(&world.add_user().await).await;
    let old = jwt_of(&world, &browser).await;

    let early_in_a_second = "
        select pg_sleep_until(date_trunc('second', clock_timestamp()) + interval '1 second');
        select vestibule.follow_change('role_set', user_id, email, '') from vestibule.sessions";
    world.stack.database.execute(early_in_a_second).await;

    let is_refreshed = async || jwt_of(&world, &browser).await != old;
    eventually("the session is refreshed", is_refreshed).await;
    assert_passes(&world, &jwt_of(&world, &browser).await).await;
    until_refused(&world, &old).await;
}

#[tokio::test]
async fn a_new_password_or_signing_out_elsewhere_leaves_only_that_browsers_jwt() {
    let world = with_tokens_for_apps().await;
    for (page, action, fields) in [
        (
            "/auth/password",
            "/auth/password",
            &[("current_password", PASSWORD), ("password", NEW_PASSWORD)][..],
        ),
        ("/auth/account", "/auth/account", &[("device", "others")]),
    ] {
        let ada = world.add_user().await;
        let phone = Phone::log_in(&world, &ada, PASSWORD).await;
        let browser = world.signed_in(&ada).await;
        let own = jwt_of(&world, &browser).await;
        assert_passes(&world, phone.jwt()).await;
        let_a_second_pass().await;

        send(&open(&browser, page).await, &browser, action, fields)
            .await
            .expect(303);

        until_refused(&world, phone.jwt()).await;
        assert_passes(&world, &own).await;
    }
}

#[tokio::test]
async fn a_jwt_of_a_user_with_a_second_factor_needs_that_factor() {
    let world = World::start(two_instances()).await;
    let ada = world.add_user().await;
    let [mut app] = world.add_authenticators(&ada).await;
    let phone = Phone::log_in(&world, &ada, PASSWORD).await;
    assert!(is_everywhere(&world, phone.jwt(), 401).await);

    let factor = format!("/factors/{}", app.id);
    let challenge = call(
        &world,
        &format!("{factor}/challenge"),
        phone.jwt(),
        &json!({}),
    )
    .await;
    let answer = json!({ "challenge_id": challenge["id"], "code": app.code().await });
    let stepped_up = Phone(call(&world, &format!("{factor}/verify"), phone.jwt(), &answer).await);

    assert_passes(&world, stepped_up.jwt()).await;
    assert!(is_everywhere(&world, phone.jwt(), 401).await);
}

/// The token that a client of Supabase's OAuth server gets once the user has agreed.
async fn granted_to_a_third_party(world: &World, user: &Phone) -> String {
    if REAL.is_none() {
        let mut claims = standin::claims_of(user.jwt());
        (claims["client_id"], claims["scope"]) = (json!(standin::Uuid::max()), json!("email"));
        return world.stack.standin.mint(&claims);
    }
    let (back, verifier) = ("https://client.test/back", "v".repeat(43));
    let client = json!({ "redirect_uris": [back], "token_endpoint_auth_method": "none" });
    let client = call(world, "/admin/oauth/clients", &world.admin_jwt, &client).await;
    let client = client["client_id"].as_str().unwrap();
    let parameter = |url: &str, wanted| {
        let url = Url::parse(url).unwrap();
        let found = url.query_pairs().find(|(name, _)| name == wanted);
        found.unwrap_or_else(|| panic!("{url}")).1.into_owned()
    };
    let authorize = format!(
        "/oauth/authorize?client_id={client}&redirect_uri={back}&response_type=code&scope=email\
         &code_challenge={verifier}&code_challenge_method=plain"
    );
    let consent = world.as_admin(Method::GET, &authorize).await.expect(302);
    let request = format!(
        "/oauth/authorizations/{}",
        parameter(consent.location(), "authorization_id")
    );
    world
        .at_supabase(Method::GET, &request, user.jwt())
        .await
        .expect(200);
    let approval = world.at_supabase(Method::POST, &format!("{request}/consent"), user.jwt());
    let approval = approval
        .without("origin")
        .json(&json!({ "action": "approve" }));
    let approved = approval.await.expect(200).json();
    let code = parameter(approved["redirect_url"].as_str().unwrap(), "code");
    let exchange = world
        .as_admin(Method::POST, "/oauth/token")
        .without("authorization");
    let exchange = exchange.form(&[
        ("grant_type", "authorization_code"),
        ("client_id", client),
        ("redirect_uri", back),
        ("code", &code),
        ("code_verifier", &verifier),
    ]);
    Phone(exchange.await.expect(200).json()).jwt().to_owned()
}

#[tokio::test]
async fn a_jwt_that_the_user_granted_to_a_third_party_is_refused() {
    let world = World::start(two_instances()).await;
    let phone = Phone::log_in(&world, &world.add_user().await, PASSWORD).await;
    let granted = granted_to_a_third_party(&world, &phone).await;

    world
        .at_supabase(Method::GET, "/user", &granted)
        .await
        .expect(200);
    assert!(is_everywhere(&world, &granted, 401).await);
    assert_passes(&world, phone.jwt()).await;
}
