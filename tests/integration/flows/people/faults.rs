//! What goes wrong halfway, and keys and settings that allow no change.

use kit::{Stack, eventually};
use standin::{Endpoint, Fault};

use super::{
    super::{PASSWORD, World},
    ADMIN_KEY, assert_has, column, is_out_soon,
};

#[tokio::test]
async fn a_list_that_is_cut_short_says_who_is_left_and_can_be_sent_again() {
    let world = World::on_standin(Stack::builder()).await;
    let standin = &world.stack.standin;
    let emails: Vec<_> = (0..5).map(|n| format!("u{n}@example.com")).collect();
    let command = || {
        let command = world.people(&["invite", "--file", "-", "--role", "teacher", "--json"]);
        command.stdin(emails.join("\n")).run()
    };
    let invite = async |expected: [&str; 5], reason: &str| {
        let output = command().await;
        assert_eq!(column(&output.stdout, "outcome"), expected);
        assert_has(&output.stdout, reason);
        assert_eq!(output.status.success(), reason.is_empty());
        standin.clear_faults();
    };
    let (no, perhaps, untried) = ("not invited", "perhaps invited", "not tried");
    let earlier = "invited earlier, no new mail";

    standin.fail(Endpoint::Invite, Fault::Error(500, "unexpected_failure"));
    invite([no, no, no, untried, untried], "500").await;
    standin.fail(Endpoint::Invite, Fault::Html(504));
    invite([perhaps, perhaps, perhaps, untried, untried], "504").await;

    standin.configure(|options| options.mails_per_hour = Some(2));
    standin.fail_once(Endpoint::Invite, Fault::LostAnswer(502));
    invite(
        ["invited", "invited", no, untried, untried],
        "limit on mails",
    )
    .await;

    // The mail goes out, and then Supabase does not take the role.
    standin.configure(|options| options.mails_per_hour = None);
    let gate = standin.hold_after(Endpoint::Invite);
    let unfinished = "invited, but not finished";
    tokio::join!(
        invite([earlier, earlier, unfinished, "invited", "invited"], "503"),
        async {
            gate.arrived().await;
            standin.fail_once(Endpoint::Admin, Fault::Html(503));
            gate.release();
        }
    );

    invite([earlier; 5], "").await;
    for email in &emails {
        assert_eq!(world.mailbox.to(email).len(), 1);
        assert_eq!(
            standin.find_user(email).unwrap().app_metadata["role"],
            "teacher"
        );
    }
    assert_eq!(
        world.audited("event = 'invited' and detail is null").await,
        5
    );
}

#[tokio::test]
async fn a_change_that_fails_halfway_is_told_as_it_is() {
    let world = World::on_standin(Stack::builder()).await;
    let (standin, ada) = (&world.stack.standin, world.add_user().await);
    let (id, visitor) = (
        world.id_of(&ada).await.unwrap(),
        world.signed_in(&ada).await,
    );
    let id = id.to_string();

    // The first call only reads the user.
    standin.fail_once(Endpoint::Admin, Fault::Delay(std::time::Duration::ZERO));
    standin.fail_once(Endpoint::Admin, Fault::LostAnswer(502));
    let said = world.people(&["ban", &id]).run().await.expect_failure();
    assert_has(&said, "may have done this all the same");
    is_out_soon(&visitor).await;
    assert_eq!(
        world
            .audited("event = 'banned' and detail ~ 'not confirmed'")
            .await,
        1
    );

    let broken = "revoke execute on function vestibule.follow_change from vestibule_admin";
    world.stack.database.execute(broken).await;
    let said = world.people(&["unban", &id]).run().await.expect_failure();
    assert_has(&said, "Supabase has made the change, but");
    assert!(!standin.find_user(&ada).unwrap().banned);
}

#[tokio::test]
async fn a_login_that_supabase_granted_just_before_a_ban_opens_nothing() {
    let world = World::on_standin(Stack::builder()).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let gate = world.stack.standin.hold_after(Endpoint::Password);

    tokio::join!(visitor.try_login(&ada, PASSWORD).into_future(), async {
        gate.arrived().await;
        world.people(&["ban", &ada]).run().await.expect_success();
        gate.release();
    });

    assert_eq!(world.audited("event = 'login'").await, 1);
    visitor.get("/echo").await.expect(401);
}

#[tokio::test]
async fn the_key_is_checked_and_never_shown_and_only_app_metadata_is_written() {
    let mut world = World::on_standin(Stack::builder()).await;
    let (ada, standin) = (world.add_user().await, &world.stack.standin);
    let secret_key = standin.secret_key().to_owned();
    for (name, value, expected) in [
        (ADMIN_KEY, "", "This needs VESTIBULE_SUPABASE_ADMIN_KEY"),
        (ADMIN_KEY, standin.anon_key(), "expected a secret key"),
        (
            ADMIN_KEY,
            standin.legacy_anon_key(),
            "expected a secret key",
        ),
        (ADMIN_KEY, "sb_secret_of_another_project", "does not take"),
        (
            "VESTIBULE_ROLE_FUNCTION",
            "private.role",
            "come from a function",
        ),
        ("VESTIBULE_ROLE_CLAIM", "user_role", "an admin cannot write"),
    ] {
        let command = world.people(&["role", &ada, "admin"]).set(name, value);
        let said = command.run().await.expect_failure();
        assert_has(&said, expected);
        assert!(value.is_empty() || !said.contains(value), "{said}");
    }
    assert_eq!(world.audited("event = 'role_set'").await, 0);
    let with_secret_key = world
        .people(&["role", &ada, "admin"])
        .set(ADMIN_KEY, &secret_key);
    with_secret_key.run().await.expect_success();

    for (key, finding) in [
        (&*secret_key, "ok    admin key"),
        ("sb_secret_x", "FAIL  admin key"),
    ] {
        let doctor = world.stack.cli(["doctor"]).set(ADMIN_KEY, key);
        assert_has(&doctor.run().await.stdout, finding);
    }
    let service = &mut world.stack.instances[0];
    service
        .restart_with(|it| it.set(ADMIN_KEY, &secret_key))
        .await;
    eventually("the service warns", async || {
        service.log().contains("never uses")
    })
    .await;
    assert!(!service.log().contains(&secret_key));
}
