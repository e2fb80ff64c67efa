//! The console's pages for people: in Chromium with axe-core, and their guards over HTTP.

use kit::{Browser, Reply, Stack, StackBuilder, Visitor, eventually};
use serde_json::json;
use standin::{Endpoint, Fault, User, Uuid};

use super::{
    super::{PASSWORD, World, assert_says, looks::inspect},
    ADMIN_KEY, app_soon_gets, assert_has, column, is_out_soon,
};
use crate::login::{Form, follow};

const SUBMIT: &str = "button[type=submit]";
const HEAD: &str = "head@example.com";

fn with_console() -> StackBuilder {
    let roles = "user,teacher,admin,owner";
    Stack::builder().console().set("VESTIBULE_ROLES", roles)
}

impl World {
    async fn give_console(&mut self, name: &str, value: &str) {
        let console = self.stack.console.as_mut().unwrap();
        console.restart_with(|it| it.set(name, value)).await;
    }

    pub(super) async fn give_console_the_key(&mut self) {
        self.give_console(ADMIN_KEY, &self.admin_jwt.clone()).await;
    }
}

pub async fn post(admin: &Visitor, path: &str, fields: &[(&str, &str)]) -> Reply {
    let page = admin.get("/console/people/invite").await.expect(200);
    let token = Form(page).value("csrf");
    admin
        .submit(path, &[fields, &[("csrf", &token)]].concat())
        .await
}

#[tokio::test]
async fn an_admin_invites_a_class_and_looks_after_one_user() {
    let mut world = World::start(with_console().set("VESTIBULE_NAME", "Hillside School")).await;
    let (admin, ada) = (world.add_user().await, world.add_user().await);
    world
        .set_app_metadata(&admin, json!({ "role": "owner" }))
        .await;
    world
        .set_app_metadata(&ada, json!({ "groups": ["cn=staff,dc=school"] }))
        .await;
    let [mut app] = world.add_authenticators(&admin).await;
    let laptop = world.signed_in(&ada).await;
    let browser = Browser::start().await;
    browser.open(&world.stack.url("/console/people")).await;
    browser.login(&admin, PASSWORD).await;
    browser.fill("#code", &app.code().await).await;
    browser.follow(SUBMIT).await;
    assert_has(&browser.text("main").await, ADMIN_KEY);
    inspect(&browser, "people-without-key").await;
    world.give_console_the_key().await;
    browser.reload().await;

    let [bob, eve] = [world.new_address(), world.new_address()];
    let paste = async |text: &str| {
        let script = format!("document.querySelector('#list').value = {}", json!(text));
        browser.script(&script).await
    };
    let list = format!("\nName\tE-Mail\nBob\t{bob}\nAda\t{ada}\n\"Last, Eve\"\t{eve}\n");
    let faulty = format!("{list}</textarea><b>Tom\n");
    browser.follow("a[href$=invite]").await;
    paste(&faulty).await;
    browser.fill("#other_role", "pupil").await;
    browser.fill("#groups", "7a, choir").await;
    browser.follow(SUBMIT).await;
    let named = browser.text("#error li").await;
    assert_eq!(named, "Line 6 has no email address: </textarea><b>Tom");
    assert_eq!(browser.value("#list").await, faulty);
    inspect(&browser, "people-invite").await;
    paste(&list).await;
    browser.follow(SUBMIT).await;
    browser.follow("[name=change]").await;
    assert_eq!(browser.value("#list").await, list);
    browser.follow(SUBMIT).await;
    assert_eq!(
        browser.text("#addresses").await,
        [&*bob, &ada, &eve].join("\n")
    );
    assert_eq!(world.id_of(&bob).await, None);
    inspect(&browser, "people-preview").await;
    // Only the stand-in can be held, so only there the report is sure to be an unfinished one.
    let gate = world.stack.standin.hold_before(Endpoint::Invite);
    browser.follow(SUBMIT).await;
    gate.release();
    inspect(&browser, "people-report").await;
    eventually("the list is done", async || {
        browser.reload().await;
        browser.text("[role=status]").await.starts_with("Done")
    })
    .await;
    assert_eq!(browser.text("h2").await, "Invited: 2");
    world.next_mail(&eve).await;

    browser.follow("nav a[href$=people]").await;
    inspect(&browser, "people").await;
    browser.fill("#q", &bob).await;
    browser.follow(SUBMIT).await;
    let row = browser.text("#people tbody").await;
    for word in ["invited", "pupil", "7a, choir"] {
        assert_has(&row, word);
    }
    browser.fill("#q", &ada).await;
    browser.follow(SUBMIT).await;
    browser.follow("#people a").await;
    let confirm = async |notice| {
        browser.follow(SUBMIT).await;
        assert_eq!(browser.text("[role=status]").await, notice);
    };
    browser.follow("a[href*='edit/role']").await;
    browser.click("#role option:nth-child(2)").await;
    inspect(&browser, "people-role").await;
    confirm("The role has been set.").await;
    app_soon_gets(&laptop, "x-user-role", "teacher").await;
    browser.follow("a[href*='edit/groups']").await;
    browser
        .fill("#groups", "cn=staff,dc=school\n7a, choir")
        .await;
    confirm("The groups have been set.").await;
    app_soon_gets(&laptop, "x-user-groups", "cn=staff%2Cdc=school,7a,choir").await;
    browser.follow("a[href*='edit/ban']").await;
    confirm("They have been banned.").await;
    is_out_soon(&laptop).await;
    browser.follow("a[href*='edit/unban']").await;
    confirm("The ban has been lifted.").await;

    let laptop = world.signed_in(&ada).await;
    world.add_authenticators::<1>(&ada).await;
    browser.reload().await;
    inspect(&browser, "people-account").await;
    browser.follow("a[href*='remove-factor']").await;
    assert_has(&browser.text("dl").await, "Phone 0");
    confirm("The second factor has been removed.").await;
    is_out_soon(&laptop).await;
    world.signed_in(&ada).await.get("/echo").await.expect(200);
    let events = "'invited', 'role_set', 'groups_set', 'banned', 'unbanned', 'factor_removed'";
    let signed =
        format!("event in ({events}) and actor like '{admin} via %' and user_agent ~ 'Chrome'");
    assert_eq!(world.audited(&signed).await, 11);
}

#[tokio::test]
async fn nobody_reaches_above_their_role_or_locks_themselves_out() {
    let mut world = World::on_standin(with_console()).await;
    world.give_console_the_key().await;
    let admin = world.stack.signed_in_with_mfa(HEAD, "admin").await;
    let standin = &world.stack.standin;
    let add = |user: User, role| standin.add_user(user.app_metadata(json!({ "role": role })));
    let owner = add(User::new("owner@example.com", PASSWORD).totp(), "owner");
    let billing = add(User::new("billing@example.com", PASSWORD), "billing");
    let ada = add(User::new("ada@example.com", PASSWORD), "teacher");
    add(
        User::without_password("heir@example.com").unconfirmed(),
        "owner",
    );
    let own = standin.find_user(HEAD).unwrap().id;
    let edit = |what: &str, id| format!("/console/people/edit/{what}?id={id}");

    for (id, reason) in [
        (owner, "not at or below yours"),
        (billing, "not at or below yours"),
        (own, "your own account"),
    ] {
        let factor = standin.user(id).factors.first().map_or(id, |it| it.id);
        for what in ["role", "groups", "ban", "unban", "remove-factor"] {
            let path = format!("{}&factor={factor}", edit(what, id));
            admin.get(&path).await.expect(403);
            assert_says(
                &post(&admin, &path, &[("role", "user")]).await.expect(403),
                reason,
            );
        }
    }
    for role in ["owner", "billing"] {
        post(&admin, &edit("role", ada), &[("other_role", role)])
            .await
            .expect(403);
        let fields = [
            ("list", "new@example.com"),
            ("role", role),
            ("batch", &ada.to_string()),
        ];
        let refused = post(&admin, "/console/people/invite", &fields).await;
        assert_says(&refused.expect(422), "cannot grant it");
    }
    let fields = [
        ("list", "heir@example.com"),
        ("role", "user"),
        ("batch", &ada.to_string()),
    ];
    let report = follow(
        &admin,
        post(&admin, "/console/people/invite", &fields).await,
    )
    .await;
    assert_says(&report, "Not invited: 1");
    standin.fail(Endpoint::Settings, Fault::Html(502));
    let with_role = [("list", "new@example.com"), ("role", "teacher")];
    let kept = post(&admin, "/console/people/invite", &with_role).await;
    assert_says(&kept.expect(503), "new@example.com</textarea>");
    standin.clear_faults();
    let crowd: Vec<_> = (0..257).map(|n| format!("g{n}")).collect();
    let refused = post(
        &admin,
        &edit("groups", ada),
        &[("groups", &crowd.join(","))],
    )
    .await;
    assert_says(&refused.expect(422), "g256</textarea>");
    for path in [
        &edit("ban", ada),
        "/console/people/invite",
        "/console/people/invitations",
    ] {
        admin.submit(path, &fields).await.expect(403);
    }
    assert_eq!(world.audited("actor ~ ' via '").await, 0);
    assert!(world.mailbox.all().is_empty());
    post(&admin, &edit("role", ada), &[("role", "admin")])
        .await
        .expect(303);

    // Local accounts and a partner's users have their roles here, and the former may share an address.
    for (email, role) in [("ada@example.com", "owner"), ("ops@example.com", "user")] {
        let add = ["user", "add", email, "--role", role, "--password-stdin"];
        let add = world.stack.cli(add).stdin(PASSWORD);
        add.run().await.expect_success();
    }
    let partners = "00000000-0000-8000-8000-000000000000";
    for (what, who, status) in [
        ("sign-out", "ops@example.com", 303),
        ("sign-out", partners, 303),
        ("sign-out", &ada.to_string(), 303),
        ("sign-out", "ada@example.com", 403),
        ("unlock", &ada.to_string(), 403),
    ] {
        let path = format!("/console/user/{what}?who={who}");
        post(&admin, &path, &[]).await.expect(status);
    }

    // As if an access-token hook had given the admin their role.
    standin.edit_user(own, |user| user.app_metadata["role"] = "user".into());
    let refused = post(&admin, &edit("ban", ada), &[]).await.expect(403);
    assert_says(&refused, "access-token hook");
    world.give_console("VESTIBULE_PARTNER_ROLE", "owner").await;
    let path = format!("/console/user/sign-out?who={partners}");
    post(&admin, &path, &[]).await.expect(403);

    // A function overrules the claim, for the role hierarchy too.
    let function = format!(
        "create function public.role_of(id uuid) returns text language sql
             return case when id = '{ada}' then 'owner' end;
         revoke all on function public.role_of from public"
    );
    world.stack.database.execute(&function).await;
    world
        .give_console("VESTIBULE_ROLE_FUNCTION", "public.role_of")
        .await;
    let refused = post(&admin, &edit("ban", owner), &[]).await.expect(403);
    assert_says(&refused, "may not call VESTIBULE_ROLE_FUNCTION");
    let grant = "grant execute on function public.role_of to vestibule_admin";
    world.stack.database.execute(grant).await;
    post(&admin, &edit("ban", ada), &[]).await.expect(403);
    post(&admin, &edit("ban", owner), &[]).await.expect(303);
    post(&admin, &edit("role", owner), &[("role", "user")])
        .await
        .expect(409);
    let page = admin.get(&format!("/console/user?who={owner}")).await;
    assert_says(&page, "Roles come from a function");
    assert!(!page.text().contains("edit/role"));
}

#[tokio::test]
async fn a_slow_list_goes_on_behind_its_report_starts_once_and_stops_when_asked_or_its_admin_is_demoted()
 {
    let mut world = World::on_standin(with_console()).await;
    world.give_console_the_key().await;
    let (admin, standin) = (
        world.stack.signed_in_with_mfa(HEAD, "admin").await,
        &world.stack.standin,
    );
    let (list, batch) = (
        "a@example.com, b@example.com, c@example.com",
        standin.find_user(HEAD).unwrap().id,
    );
    let fields = [("list", list), ("batch", &batch.to_string())];
    let send = || post(&admin, "/console/people/invite", &fields);
    let gate = standin.hold_before(Endpoint::Invite);

    let (first, second) = tokio::join!(send(), send());
    assert_eq!(first.location(), second.location());
    assert_says(&admin.get(first.location()).await, "being sent");
    assert_says(&admin.get("/console/people").await, "A list of 3");
    post(&admin, first.location(), &[]).await.expect(303);
    gate.release();
    eventually("the list has stopped", async || {
        admin
            .get(first.location())
            .await
            .text()
            .contains("2 of the list are left")
    })
    .await;
    assert_eq!(world.mailbox.all().len(), 1);
    let report = admin.get(first.location()).await;
    assert_says(&report, "value=\"b@example.com\nc@example.com\"");

    let batch = Uuid::nil().to_string();
    let fields = [("list", "b@example.com, c@example.com"), ("batch", &batch)];
    let gate = standin.hold_before(Endpoint::Invite);
    let (sent, ()) = tokio::join!(post(&admin, "/console/people/invite", &fields), async {
        gate.arrived().await;
        for role in ["user", "admin"] {
            let change = world.people(&["role", HEAD, role]);
            change.run().await.expect_success();
        }
        gate.release();
    });
    eventually("the list has stopped", async || {
        let report = admin.get(sent.location()).await;
        report.text().contains("Your own account was changed")
    })
    .await;
    assert!(world.mailbox.to("c@example.com").is_empty());
}

#[tokio::test]
async fn only_the_top_role_changes_its_own_groups() {
    let mut world = World::on_standin(with_console()).await;
    world.give_console_the_key().await;
    for (role, status) in [("admin", 403), ("owner", 303)] {
        let email = format!("{role}@example.com");
        let admin = world.stack.signed_in_with_mfa(&email, role).await;
        let own = world.id_of(&email).await.unwrap();

        let path = format!("/console/people/edit/groups?id={own}");
        post(&admin, &path, &[("groups", "payroll")])
            .await
            .expect(status);

        let groups = &world.stack.standin.user(own).app_metadata["groups"];
        assert_eq!(*groups == json!(["payroll"]), role == "owner");
        let page = admin.get(&format!("/console/user?who={own}")).await;
        assert_eq!(page.text().contains("edit/groups"), role == "owner");
    }
}

#[tokio::test]
async fn a_factor_of_a_kind_that_is_not_known_here_is_seen_and_removed() {
    let mut world = World::on_standin(with_console()).await;
    world.give_console_the_key().await;
    let admin = world.stack.signed_in_with_mfa(HEAD, "admin").await;
    let (ada, standin) = (world.new_address(), &world.stack.standin);
    let id = standin.add_user(User::new(&ada, PASSWORD).totp().totp().totp());
    standin.edit_user(id, |user| {
        user.factors[1].listed_as = Some("recovery_code");
        user.factors[2].listed_as = Some("<retina>");
    });
    let factors = standin.user(id).factors;
    let run = async |arguments: &[&str]| world.people(arguments).run().await;

    let listed = run(&["factors", &ada, "--json"]).await.expect_success();
    assert_eq!(
        column(&listed, "kind"),
        ["app", "recovery_code", "<retina>"]
    );
    let page = admin.get(&format!("/console/user?who={id}")).await;
    assert_says(&page, "&#60;retina&#62;");
    assert_has(
        &run(&["remove-factor", &ada]).await.expect_failure(),
        "several",
    );

    for factor in [factors[0].id, factors[2].id] {
        let path = format!("/console/people/edit/remove-factor?id={id}&factor={factor}");
        admin.get(&path).await.expect(200);
        post(&admin, &path, &[]).await.expect(303);
    }
    run(&["remove-factor", &ada]).await.expect_success();
    world.signed_in(&ada).await.get("/echo").await.expect(200);
    let row = "event = 'factor_removed' and detail = 'recovery_code'";
    assert_eq!(world.audited(row).await, 1);
}
