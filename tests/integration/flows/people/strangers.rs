//! Who gets in while the project's sign-up is open, and no setting here says who may.

use kit::{Browser, Method, Stack, StackBuilder, eventually};
use serde_json::json;
use standin::{Endpoint, Fault};

use super::{
    super::{PASSWORD, Variant, World, assert_says, follow, known_as, send},
    assert_has, column, is_out_soon,
};

const DOMAINS: &str = "VESTIBULE_EMAIL_DOMAINS";
const NOT_INVITED: &str = "Ask whoever runs this site for an invitation";

fn new_site() -> StackBuilder {
    Stack::builder().unset(DOMAINS).server(
        "location /api/ { auth_request /_vestibule/verify/jwt; include vestibule/app.conf; proxy_pass http://app; }",
    )
}

impl World {
    async fn jwt_by_password(&self, email: &str) -> String {
        let login = json!({ "email": email, "password": PASSWORD });
        let request = self.as_admin(Method::POST, "/token?grant_type=password");
        let session = request.json(&login).await.expect(200).json();
        session["access_token"].as_str().unwrap().to_owned()
    }

    async fn assert_not_invited(&self, email: &str) {
        let refused = self.stack.visitor().try_login(email, PASSWORD).await;
        assert_says(&refused.expect(403), NOT_INVITED);
    }
}

#[tokio::test]
async fn a_stranger_who_signs_up_is_told_whom_to_ask_and_the_operator_what_to_choose() {
    let world = World::start_as(Variant::Autoconfirm, new_site()).await;
    let eve = world.new_address();
    let claimed =
        json!({ "role": "admin", "groups": ["staff"], "invited_at": "2020-01-01T00:00:00Z" });
    let sign_up = json!({ "email": eve, "password": PASSWORD, "data": claimed });
    let sign_up = world.as_admin(Method::POST, "/signup").json(&sign_up);
    sign_up.await.expect(200);

    let browser = Browser::without_javascript().await;
    browser.open(&world.stack.url("/")).await;
    browser.login(&eve, PASSWORD).await;

    assert_has(&browser.text("body").await, NOT_INVITED);
    assert_eq!(world.audited("detail = 'not_invited'").await, 1);
    let logged = world.stack.vestibule().logged("nobody has invited").await;
    let doctor = world.stack.cli(["doctor"]).run().await.stdout;
    for choice in ["vestibule people", DOMAINS, "*", "VESTIBULE_SIGNUP"] {
        assert_has(&logged, choice);
        assert_has(&doctor, choice);
    }

    // Here anyone can hold any address, so an invitation does not vouch for the password.
    world.people(&["invite", &eve]).run().await.expect_success();
    world.assert_not_invited(&eve).await;
    let add = world.people(&["role", &eve, "user"]);
    add.run().await.expect_success();
    world.signed_in(&eve).await.get("/echo").await.expect(200);
}

#[tokio::test]
async fn no_login_method_and_no_jwt_lets_a_stranger_in() {
    let world = World::start(new_site()).await;
    let (eve, visitor) = (world.add_user().await, world.stack.visitor());
    world
        .set_app_metadata(&eve, json!({ "role": "user", "groups": [] }))
        .await;

    world.assert_not_invited(&eve).await;
    let mail = world.mail_from(&visitor, "/auth/magic", &eve).await;
    assert_says(
        &world.confirm(&visitor, &mail).await.expect(403),
        NOT_INVITED,
    );
    let (start, other) = ("/auth/oauth/keycloak", world.new_address());
    let callback = world.callback_from_provider(&visitor, start, &other).await;
    assert_says(&visitor.navigate(&callback).await.expect(403), NOT_INVITED);
    assert_eq!(known_as(&visitor).await, None);

    let jwt = format!("Bearer {}", world.jwt_by_password(&eve).await);
    let call = || visitor.get("/api/").header("authorization", &jwt);
    call().await.expect(401);
    world.people(&["invite", &eve]).run().await.expect_success();
    eventually("her JWT passes", async || call().await.status == 200).await;
}

#[tokio::test]
async fn an_invitation_a_role_a_group_or_an_admin_lets_someone_in() {
    let world = World::start(new_site()).await;
    let run = async |arguments: &[&str]| world.people(arguments).run().await.expect_success();
    let gets_in = async |email: &str| world.signed_in(email).await.get("/echo").await.expect(200);

    let (invitee, visitor) = (world.new_address(), world.stack.visitor());
    world.invite(&invitee).await;
    let mail = world.next_mail(&invitee).await;
    world.confirm(&visitor, &mail).await.expect(303);
    assert_eq!(known_as(&visitor).await, Some(invitee));

    for given in [json!({ "role": "editor" }), json!({ "groups": ["7a"] })] {
        let ada = world.add_user().await;
        world.set_app_metadata(&ada, given).await;
        gets_in(&ada).await;
    }

    let [bob, cy] = [world.add_user().await, world.add_user().await];
    run(&["groups", &bob, "--none"]).await;
    world.assert_not_invited(&bob).await;
    for outcome in [
        "has an account, which now counts as invited",
        "has an account, left unchanged",
    ] {
        let printed = run(&["invite", &bob, "--json"]).await;
        assert_eq!(column(&printed, "outcome"), [outcome]);
    }
    let row = format!("event = 'admitted' and email = '{bob}'");
    assert_eq!(world.audited(&row).await, 1);
    gets_in(&bob).await;

    // A demotion is no ban.
    world
        .set_app_metadata(&cy, json!({ "role": "editor" }))
        .await;
    let laptop = world.signed_in(&cy).await;
    run(&["role", &cy, "user"]).await;
    super::app_soon_gets(&laptop, "x-user-role", "user").await;
}

#[tokio::test]
async fn the_operators_functions_count_and_a_session_ends_with_what_let_it_in() {
    let builder = new_site().set("VESTIBULE_ROLE_FUNCTION", "public.role_of");
    let world = World::start(builder).await;
    let (ada, database) = (world.add_user().await, &world.stack.database);
    let id = world.id_of(&ada).await.unwrap();
    let give = async |role: &str| {
        let function = format!(
            "create or replace function public.role_of(id uuid) returns text language sql return '{role}';
             grant execute on function public.role_of to vestibule_service;
             select vestibule.reload_user('{id}')"
        );
        database.execute(&function).await;
    };
    give("editor").await;
    let laptop = world.signed_in(&ada).await;
    laptop.get("/echo").await.expect(200);

    give("user").await;

    is_out_soon(&laptop).await;
    world.assert_not_invited(&ada).await;
}

#[tokio::test]
async fn a_list_a_star_sign_up_here_or_a_closed_project_admits_without_an_invitation() {
    for (variant, name, value) in [
        (Variant::Usual, DOMAINS, "example.com"),
        (Variant::Usual, DOMAINS, "*"),
        (Variant::Usual, "VESTIBULE_SIGNUP", "true"),
        (Variant::SignupOff, "VESTIBULE_SIGNUP", "false"),
    ] {
        let world = World::start_as(variant, new_site().set(name, value)).await;
        let ada = world.signed_in(&world.add_user().await).await;
        ada.get("/echo").await.expect(200);
    }
}

#[tokio::test]
async fn while_the_projects_settings_are_unknown_it_is_an_outage() {
    let mut world = World::on_standin(new_site()).await;
    let eve = world.add_user().await;
    let jwt = format!("Bearer {}", world.jwt_by_password(&eve).await);
    world
        .stack
        .standin
        .fail(Endpoint::Settings, Fault::Html(502));
    world.stack.instances[0].restart().await;

    let visitor = world.stack.visitor();
    visitor.try_login(&eve, PASSWORD).await.expect(503);
    let call = visitor.get("/api/").header("authorization", jwt);
    call.await.expect(503);
}

#[tokio::test]
async fn where_no_address_is_confirmed_an_invitation_admits_only_who_has_the_mail() {
    let world = World::start_as(Variant::Autoconfirm, new_site()).await;
    let [ada, bob] = [world.new_address(), world.new_address()];
    let invite = world.people(&["invite", &ada, &bob]);
    invite.run().await.expect_success();
    let visitor = world.stack.visitor();
    let call = |jwt: &str| {
        let request = world.stack.visitor().get("/api/");
        request.header("authorization", format!("Bearer {jwt}"))
    };

    let sign_up = json!({ "email": bob, "password": PASSWORD });
    let stranger = world.as_admin(Method::POST, "/signup").json(&sign_up);
    let session = stranger.await.expect(200).json();
    let taken = session["access_token"].as_str().unwrap();
    call(taken).await.expect(401);
    let change = world.at_supabase(Method::PUT, "/user", taken);
    let chosen = json!({ "password": PASSWORD });
    change.json(&chosen).await.expect(200);
    world.assert_not_invited(&bob).await;

    let mail = world.next_mail(&ada).await;
    let page = follow(&visitor, world.confirm(&visitor, &mail).await).await;
    let chosen = send(&page, &visitor, "/auth/password", &[("password", PASSWORD)]);
    chosen.await.expect(303);
    world.signed_in(&ada).await.get("/echo").await.expect(200);
    call(&world.jwt_by_password(&ada).await).await.expect(200);
}
