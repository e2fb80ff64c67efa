//! `vestibule people`, against the stand-in or a real server.

use kit::{Method, Stack, eventually};
use serde_json::json;

use super::{
    super::{NEW_PASSWORD, PASSWORD, Variant, World, follow, send},
    app_soon_gets, assert_has, column, is_out_soon,
};

#[tokio::test]
async fn roles_groups_bans_and_lost_factors_take_effect_at_once_on_every_instance() {
    let builder = Stack::builder()
        .instances(2)
        .live()
        .set("VESTIBULE_ROLE_CLAIM", "app_metadata.school.role")
        .set("VESTIBULE_GROUPS_CLAIM", "app_metadata.school.groups")
        .set("VESTIBULE_PERSONAL_TOKENS", "90d")
        .server("location /api/ { auth_request /_vestibule/verify/token; include vestibule/app.conf; proxy_pass http://app; }");
    let world = World::start(builder).await;
    let run = async |arguments: &[&str]| world.people(arguments).run().await.expect_success();
    let ada = world
        .add_user_as(format!("a_{}", world.new_address()))
        .await;
    world.add_user_as(ada.replace('_', "b")).await;
    world.add_user_as(format!("b{ada}")).await;
    world
        .set_app_metadata(&ada, json!({ "plan": "pro", "school": { "year": 7 } }))
        .await;
    let laptop = world.signed_in(&ada).await;
    let token = laptop
        .personal_token(&ada, PASSWORD, &[("name", "Script")])
        .await;
    let with_token = || {
        let request = world.stack.visitor().get("/api/");
        request.header("authorization", format!("Bearer {token}"))
    };
    let mut socket = laptop.get("/live/ws").websocket().await.unwrap();
    socket.receive().await;
    with_token().await.expect(200);

    run(&["role", &ada, "teacher"]).await;
    socket.closed().await;
    run(&["groups", &ada, "7a,maths club"]).await;
    for instance in &world.stack.instances {
        eventually("each instance has the new role", async || {
            let check = laptop.at(&instance.url("")).get("/verify").await;
            check.header("x-user-role") == Some("teacher")
        })
        .await;
    }
    app_soon_gets(&laptop, "x-user-groups", "7a,maths club").await;
    assert_eq!(
        with_token().await.echo().header("x-user-role"),
        Some("teacher")
    );
    let path = format!("/admin/users/{}", world.id_of(&ada).await.unwrap());
    let kept = &world.as_admin(Method::GET, &path).await.json()["app_metadata"];
    assert_eq!(
        (&kept["plan"], &kept["school"]["year"]),
        (&json!("pro"), &json!(7))
    );

    run(&["ban", &ada]).await;
    is_out_soon(&laptop).await;
    eventually("the token is dead", async || {
        with_token().await.status == 401
    })
    .await;
    laptop.try_login(&ada, PASSWORD).await.expect(401);
    let search = ada.to_uppercase();
    let found = run(&["list", &search, "--json"]).await;
    assert_eq!(column(&found, "status"), ["active", "banned"]);
    let second = run(&["list", &search, "--limit", "1", "--page", "2", "--json"]).await;
    assert_eq!(column(&second, "role"), ["teacher"]);
    run(&["unban", &ada]).await;

    let [mut lost, spare] = world.add_authenticators(&ada).await;
    let (thief, page) = world.half_signed_in(&ada).await;
    let refused = world.people(&["remove-factor", &ada]).run().await;
    assert_has(&refused.expect_failure(), "several");
    run(&["remove-factor", &ada, &lost.id]).await;
    assert_eq!(
        column(&run(&["factors", &ada, "--json"]).await, "id"),
        [spare.id]
    );
    send(&page, &thief, "/auth/mfa", &[("code", &lost.code().await)]).await;
    thief.get("/echo").await.expect(401);
    run(&["remove-factor", &ada]).await;
    world.signed_in(&ada).await.get("/echo").await.expect(200);

    for (row, count) in [
        ("event = 'role_set' and detail = 'teacher, was user'", 1),
        (
            "event = 'groups_set' and detail = '7a, maths club; was no group'",
            1,
        ),
        ("event in ('banned', 'unbanned')", 2),
        ("event = 'factor_removed' and detail = 'totp'", 2),
    ] {
        assert_eq!(
            world.audited(&format!("{row} and email = '{ada}'")).await,
            count,
            "{row}"
        );
    }
}

#[tokio::test]
async fn a_list_is_invited_once_and_a_strangers_password_never_gets_the_role() {
    let world = World::start(Stack::builder()).await;
    let [ada, bob, member] = [
        world.new_address(),
        world.new_address(),
        world.add_user().await,
    ];
    let sign_up = json!({ "email": bob, "password": PASSWORD });
    world
        .as_admin(Method::POST, "/signup")
        .json(&sign_up)
        .await
        .expect(200);
    world.next_mail(&bob).await;
    let early = world.people(&["role", &bob, "teacher"]).run().await;
    assert_has(&early.expect_failure(), "a stranger may have chosen");
    let invite = async |list: &str, more: &[&str]| {
        let options = [
            "invite", "--file", "-", "--role", "teacher", "--group", "7a", "--json",
        ];
        let utf16 = format!("\u{FEFF}{list}");
        let utf16: Vec<_> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
        world
            .people(&[&options, more].concat())
            .stdin(utf16)
            .run()
            .await
    };
    let list =
        format!("Name\tE-Mail\r\nZoë\t{ada}\r\nBob\t{bob}\r\nEve\t{member}\r\nZoë\t{ada}\r\n");

    let refused = invite(&format!("{list}Tom\t\x1b[2Jtom\r\n"), &[])
        .await
        .expect_failure();
    assert_has(&refused, "Line 6 has no email address: Tom \\u001b[2Jtom");
    let preview = invite(&list, &["--dry-run"]).await.expect_success();
    assert_eq!(column(&preview, "email"), [&*ada, &bob, &member]);
    assert_eq!(world.id_of(&ada).await, None);

    let has_account = "has an account, left unchanged";
    for outcome in ["invited", "invited earlier, no new mail"] {
        let printed = invite(&list, &[]).await.expect_success();
        assert_eq!(column(&printed, "outcome"), [outcome, outcome, has_account]);
    }
    assert_eq!(world.audited("event in ('invited', 'role_set')").await, 4);
    let unchanged = world.signed_in(&member).await.get("/echo").await.echo();
    assert_eq!(unchanged.header("x-user-role"), Some("user"));

    // This link confirms the account behind Vestibule's back.
    let link = world.unedited_link(&world.next_mail(&bob).await);
    world.stack.visitor().navigate(&link).await.expect(303);
    world
        .stack
        .visitor()
        .try_login(&bob, PASSWORD)
        .await
        .expect(401);

    world.next_mail(&ada).await;
    invite(&ada, &["--again"]).await.expect_success();
    let (visitor, mail) = (world.stack.visitor(), world.next_mail(&ada).await);
    assert_eq!(world.mailbox.to(&ada).len(), 2);
    let page = follow(&visitor, world.confirm(&visitor, &mail).await).await;
    let chosen = [("password", NEW_PASSWORD)];
    send(&page, &visitor, "/auth/password", &chosen)
        .await
        .expect(303);
    let seen = visitor.get("/echo").await.echo();
    let given = ["x-user-role", "x-user-groups"].map(|name| seen.header(name));
    assert_eq!(given, [Some("teacher"), Some("7a")]);
    world.stack.visitor().login(&ada, NEW_PASSWORD).await;
}

#[tokio::test]
async fn a_role_that_follows_an_invitation_does_not_go_to_a_strangers_password() {
    let world = World::start(Stack::builder()).await;
    let bob = world.new_address();
    let sign_up = json!({ "email": bob, "password": PASSWORD });
    let stranger = world.as_admin(Method::POST, "/signup").json(&sign_up);
    stranger.await.expect(200);
    world.next_mail(&bob).await;

    for command in [&["invite", &bob][..], &["role", &bob, "admin"]] {
        world.people(command).run().await.expect_success();
    }

    let link = world.unedited_link(&world.next_mail(&bob).await);
    let visitor = || world.stack.visitor();
    visitor().navigate(&link).await.expect(303);
    visitor().try_login(&bob, PASSWORD).await.expect(401);
}

#[tokio::test]
async fn no_rights_wait_in_an_invitation_that_a_sign_up_would_accept() {
    let world = World::start_as(Variant::Autoconfirm, Stack::builder()).await;
    let bob = world.new_address();
    let is_refused = async |command: &[&str]| {
        let said = world.people(command).run().await.expect_failure();
        assert_has(&said, "a stranger could take");
    };
    is_refused(&["invite", &bob, "--role", "admin"]).await;
    assert_eq!(world.id_of(&bob).await, None);
    for command in [&["invite", &bob][..], &["role", &bob, "user"]] {
        world.people(command).run().await.expect_success();
    }
    is_refused(&["groups", &bob, "staff"]).await;

    let sign_up = json!({ "email": bob, "password": PASSWORD });
    let stranger = world.as_admin(Method::POST, "/signup").json(&sign_up);
    assert!(stranger.await.expect(200).json()["access_token"].is_string());
}

#[tokio::test]
async fn a_claim_that_holds_more_than_names_is_left_as_it_is() {
    let world = World::start(Stack::builder()).await;
    let (ada, bob) = (world.add_user().await, world.new_address());
    world.invite(&bob).await;
    let held = json!({ "role": ["a", "b"], "groups": ["7a", { "id": 1, "name": "choir" }] });
    for email in [&ada, &bob] {
        world.set_app_metadata(email, held.clone()).await;
    }

    for command in [
        &["groups", &ada, "staff"][..],
        &["groups", &ada, "--none"],
        &["role", &ada, "admin"],
        &["invite", &bob, "--again", "--group", "staff"],
    ] {
        let output = world.people(command).run().await;
        assert!(!output.status.success(), "{output:?}");
        assert_has(&(output.stdout + &output.stderr), "holds other data");
    }

    for email in [&ada, &bob] {
        let path = format!("/admin/users/{}", world.id_of(email).await.unwrap());
        let kept = &world.as_admin(Method::GET, &path).await.json()["app_metadata"];
        assert_eq!(
            [&kept["role"], &kept["groups"]],
            [&held["role"], &held["groups"]]
        );
    }
    assert_eq!(world.audited("true").await, 0);
}
