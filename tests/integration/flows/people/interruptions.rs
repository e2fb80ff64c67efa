//! A list or a change that is cut short: what is audited, and what the console says.

use kit::{Browser, Stack, eventually};
use standin::{Endpoint, Fault};

use super::{
    super::{PASSWORD, World, assert_says},
    assert_has,
    in_console::post,
    is_out_soon,
};
use crate::login::follow;

const HEAD: &str = "head@example.com";
const SUBMIT: &str = "button[type=submit]";

fn twelve_people() -> String {
    let emails: Vec<_> = (0..12).map(|n| format!("u{n}@example.com")).collect();
    emails.join("\n")
}

async fn assert_one_row_each(world: &World, event: &str) {
    let rows = format!("vestibule.audit where event = '{event}'");
    let people = format!("(select distinct email from {rows}) people");
    for counted in [rows, people] {
        assert_eq!(world.stack.database.count(&counted).await, 12, "{counted}");
    }
}

#[tokio::test]
async fn a_command_that_is_killed_and_run_again_audits_everyone_once() {
    let world = World::on_standin(Stack::builder()).await;
    let invite = |options: &[&str]| {
        let command = world.people(&[&["invite", "--file", "-"], options].concat());
        command.stdin(twelve_people()).run()
    };
    let gate = world.stack.standin.hold_after(Endpoint::Invite);
    tokio::select! {
        _ = invite(&[]) => {}
        () = gate.arrived() => {}
    }

    for _ in 0..2 {
        invite(&[]).await.expect_success();
        assert_one_row_each(&world, "invited").await;
    }
    assert_eq!(world.mailbox.all().len(), 12);

    // A run that is killed once Supabase has stored a role leaves the role, and no row.
    let role = serde_json::json!({ "role": "teacher" });
    world.set_app_metadata("u3@example.com", role).await;
    invite(&["--role", "teacher"]).await.expect_success();
    assert_one_row_each(&world, "role_set").await;
}

#[tokio::test]
async fn someone_who_accepts_before_the_list_is_sent_again_is_audited_too() {
    let world = World::start(Stack::builder()).await;
    let (ada, member) = (world.new_address(), world.add_user().await);
    // A run that is killed once Supabase has sent a mail leaves just this.
    world.invite(&ada).await;
    let mail = world.next_mail(&ada).await;
    let visitor = world.stack.visitor();
    world.confirm(&visitor, &mail).await.expect(303);

    for _ in 0..2 {
        let list = world.people(&["invite", &ada, &member]);
        list.run().await.expect_success();
        assert_eq!(world.audited("event = 'invited'").await, 1);
    }
}

#[tokio::test]
async fn someone_who_accepts_meanwhile_gets_what_their_list_gives_and_nobody_else_does() {
    let world = World::on_standin(Stack::builder()).await;
    let standin = &world.stack.standin;
    let [new, signed_up, demoted, copier] = [(); 4].map(|()| world.new_address());
    standin.add_user(standin::User::new(&signed_up, PASSWORD).unconfirmed());
    let invite = |email: &str, role| {
        let arguments = ["invite", email, "--role", role, "--group", "7a"];
        world.people(&arguments).run()
    };
    let user = |email| standin.find_user(email).unwrap();
    let accept = async |email| {
        let (visitor, mail) = (world.stack.visitor(), world.next_mail(email).await);
        world.confirm(&visitor, &mail).await.expect(303);
    };
    for email in [&new, &signed_up, &demoted] {
        let gate = standin.hold_after(Endpoint::Invite);
        tokio::select! {
            _ = invite(email, "teacher") => {}
            () = gate.arrived() => {}
        }
        accept(email).await;
    }
    // Users can write their own metadata.
    let write = |email, kept| standin.edit_user(user(email).id, |it| it.user_metadata = kept);
    world.invite(&copier).await;
    accept(&copier).await;
    write(&copier, user(&new).user_metadata);
    let kept = user(&demoted).user_metadata;
    let demotion = world.people(&["role", &demoted, "user"]);
    demotion.run().await.expect_success();
    write(&demoted, kept);

    for (email, role) in [(&new, "admin"), (&copier, "teacher"), (&demoted, "teacher")] {
        assert_has(&invite(email, role).await.expect_success(), "unchanged");
        assert_ne!(user(email).app_metadata["role"], role);
    }
    for email in [&new, &signed_up] {
        invite(email, "teacher").await.expect_success();
        let user = user(email);
        assert_eq!(user.app_metadata["role"], "teacher");
        assert_eq!(user.app_metadata["groups"][0], "7a");
        assert!(!user.user_metadata.to_string().contains("vestibule"));
        assert_eq!(world.mailbox.to(email).len(), 1);
    }
}

#[tokio::test]
async fn a_list_that_a_restart_of_the_console_cuts_short_audits_everyone_once() {
    let mut world = World::on_standin(Stack::builder().console()).await;
    world.give_console_the_key().await;
    let admin = world.stack.signed_in_with_mfa(HEAD, "admin").await;
    let (list, batch) = (twelve_people(), standin::Uuid::nil().to_string());
    let fields = [("list", &*list), ("batch", &batch)];
    let gate = world.stack.standin.hold_after(Endpoint::Invite);
    post(&admin, "/console/people/invite", &fields).await;
    gate.arrived().await;
    world.give_console_the_key().await;
    gate.release();

    let sent = post(&admin, "/console/people/invite", &fields).await;

    eventually("the list is done", async || {
        admin.get(sent.location()).await.text().contains("Done.")
    })
    .await;
    assert_one_row_each(&world, "invited").await;
    assert_eq!(world.mailbox.all().len(), 12);

    let standin = &world.stack.standin;
    standin.fail(Endpoint::Invite, Fault::Error(500, "unexpected_failure"));
    let batch = standin::Uuid::max().to_string();
    let fields = [("list", "new@example.com"), ("batch", &batch)];
    let sent = post(&admin, "/console/people/invite", &fields).await;
    eventually("the list is done", async || {
        admin.get(sent.location()).await.text().contains("is left")
    })
    .await;
    let report = follow(&admin, sent).await;
    assert_says(&report, "Supabase could not send the invitation");
    assert!(!report.text().contains("Admin("));
}

#[tokio::test]
async fn a_lost_answer_is_told_in_plain_words_and_back_and_reload_change_nothing() {
    let mut world = World::on_standin(Stack::builder().console()).await;
    world.give_console_the_key().await;
    let (admin, ada) = (world.add_user().await, world.add_user().await);
    let role = serde_json::json!({ "role": "admin" });
    world.set_app_metadata(&admin, role).await;
    let [mut app] = world.add_authenticators(&admin).await;
    let (browser, standin) = (Browser::without_javascript().await, &world.stack.standin);
    let user_page = world.stack.url(&format!("/console/user?who={ada}"));
    browser.open(&user_page).await;
    browser.login(&admin, PASSWORD).await;
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    browser.follow("a[href*='edit/ban']").await;

    // The first two calls only read the user.
    for _ in 0..2 {
        standin.fail_once(Endpoint::Admin, Fault::Delay(std::time::Duration::ZERO));
    }
    standin.fail_once(Endpoint::Admin, Fault::LostAnswer(502));
    browser.follow(SUBMIT).await;

    let said = browser.text("main").await;
    assert_has(&said, "It is not known whether that worked");
    assert!(!said.contains("Admin("), "{said}");
    browser.reload().await;
    browser.back().await;
    browser.reload().await;
    assert_has(&browser.text("#account").await, "Banned");
    assert_eq!(world.audited("event = 'banned'").await, 1);
}

#[tokio::test]
async fn a_ban_that_is_done_only_in_part_names_a_way_to_end_the_sessions() {
    let mut world = World::on_standin(Stack::builder().console()).await;
    world.give_console_the_key().await;
    let admin = world.stack.signed_in_with_mfa(HEAD, "admin").await;
    let ada = world.add_user().await;
    let (laptop, id) = (
        world.signed_in(&ada).await,
        world.id_of(&ada).await.unwrap(),
    );
    let sql = "revoke execute on function vestibule.follow_change from vestibule_admin";
    world.stack.database.execute(sql).await;

    let sent = post(&admin, &format!("/console/people/edit/ban?id={id}"), &[]).await;

    // The console offers no second ban.
    assert_says(&sent.expect(503), "sign the user out everywhere");
    post(&admin, &format!("/console/user/sign-out?who={id}"), &[]).await;
    is_out_soon(&laptop).await;
}

#[tokio::test]
async fn an_invitation_that_postgres_leaves_unfinished_is_finished_after_it_is_accepted() {
    let world = World::start(Stack::builder()).await;
    let (ada, visitor) = (world.new_address(), world.stack.visitor());
    let invite = || world.people(&["invite", &ada, "--role", "teacher"]).run();
    let (database, right) = (
        &world.stack.database,
        "execute on function vestibule.admit_user",
    );
    database
        .execute(&format!("revoke {right} from vestibule_admin"))
        .await;
    assert_has(&invite().await.stdout, "not finished");
    database
        .execute(&format!("grant {right} to vestibule_admin"))
        .await;
    let mail = world.next_mail(&ada).await;
    world.confirm(&visitor, &mail).await.expect(303);

    invite().await.expect_success();

    let path = format!("/admin/users/{}", world.id_of(&ada).await.unwrap());
    let user = world.as_admin(kit::Method::GET, &path).await.json();
    assert_eq!(user["app_metadata"]["role"], "teacher");
    assert!(user["user_metadata"].get("vestibule_invitation").is_none());
}
