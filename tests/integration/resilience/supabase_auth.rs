//! `sql/optional/supabase_auth.sql`, on as much of Supabase's schema `auth` as it touches.

use kit::{PASSWORD, Role, Stack};
use standin::{Endpoint, Uuid};
use tokio_postgres::Client;

use super::*;

const TRIGGERS: &str = include_str!("../../../sql/optional/supabase_auth.sql");

/// `{auth}` stands for the role of Supabase Auth. The installer may add triggers, and no more.
const SCHEMA: &str = "
    create role {auth};
    create schema auth authorization {auth};
    set role {auth};
    create table auth.users (
        id uuid primary key, last_sign_in_at timestamptz, banned_until timestamptz, deleted_at timestamptz
    );
    create table auth.sessions (id uuid primary key, user_id uuid not null references auth.users on delete cascade);
    alter table auth.users enable row level security;
    alter table auth.sessions enable row level security;
    grant usage on schema auth to owner;
    grant trigger on auth.users, auth.sessions to owner";

struct Project {
    stack: Stack,
    /// Supabase Auth's connection. A statement that hangs on it fails.
    auth: Client,
}

impl Project {
    async fn start() -> Self {
        Self::start_with(Stack::builder()).await
    }

    async fn start_with(builder: kit::StackBuilder) -> Self {
        let builder = builder.set("VESTIBULE_PERSONAL_TOKENS", "1d");
        let stack = builder.start().await;
        let role = format!("auth_of_{}", stack.database.name());
        let schema = SCHEMA.replace("{auth}", &role);
        stack.database.execute(&schema).await;
        let owner = stack.database.connect(Role::Owner).await;
        for _repeatable in 0..2 {
            owner.batch_execute(TRIGGERS).await.unwrap();
        }
        let auth = stack.database.connect(Role::Superuser).await;
        let project = Self { stack, auth };
        let log_in = format!("set session authorization {role}; set statement_timeout = '30s'");
        project.auth_runs(&log_in).await;
        project
    }

    async fn auth_runs(&self, sql: &str) {
        let outcome = self.auth.batch_execute(sql).await;
        outcome.unwrap_or_else(|error| panic!("{sql}: {error:?}"));
    }

    /// A new user, signed in on two devices, with the rows that Supabase Auth would have.
    async fn user(&self) -> (Uuid, [Visitor; 2]) {
        let email = format!("{}@example.com", kit::random_hex());
        let id = self.stack.add_user(&email);
        self.auth_runs(&format!("insert into auth.users values ('{id}')"))
            .await;
        let devices = [self.stack.visitor(), self.stack.visitor()];
        for device in &devices {
            device.login(&email, PASSWORD).await;
            let session = self.supabase_session(device).await;
            let insert = format!("insert into auth.sessions values ('{session}', '{id}')");
            self.auth_runs(&insert).await;
        }
        (id, devices)
    }

    async fn supabase_session(&self, device: &Visitor) -> String {
        let token = access_token(&verify(device, self.stack.vestibule()).await);
        let claims = standin::claims_of(&token);
        claims["session_id"].as_str().unwrap().to_owned()
    }

    async fn stored_sessions(&self, user: Uuid) -> i64 {
        let rows = format!("vestibule.sessions where user_id = '{user}'");
        self.stack.database.count(&rows).await
    }
}

fn ban(user: Uuid) -> String {
    format!("update auth.users set banned_until = now() + interval '1 day' where id = '{user}'")
}

#[tokio::test]
async fn a_ban_ends_a_personal_token_at_once() {
    let project = Project::start().await;
    let (id, [device, _]) = project.user().await;
    let email = crate::login::known_as(&device).await.unwrap();
    device.personal_token(&email, PASSWORD, &[]).await;
    assert_eq!(project.stored_sessions(id).await, 3);

    project.auth_runs(&ban(id)).await;

    assert_eq!(project.stored_sessions(id).await, 0);
}

#[tokio::test]
async fn a_ban_or_a_sign_out_ends_the_jwts_of_a_user_with_no_session_here() {
    let project = Project::start().await;
    let stack = &project.stack;
    for email in [ADA, BOB] {
        let id = stack.add_user(email);
        let jwt = stack.standin.access_token(id);
        let claims = standin::claims_of(&jwt);
        let session = claims["session_id"].as_str().unwrap();
        let rows = format!(
            "insert into auth.users values ('{id}'); insert into auth.sessions values ('{session}', '{id}')"
        );
        project.auth_runs(&rows).await;
        assert_eq!(jwt_status(&jwt, stack.vestibule()).await, 200);

        let sign_out = format!("delete from auth.sessions where id = '{session}'");
        project
            .auth_runs(&if email == ADA { ban(id) } else { sign_out })
            .await;

        eventually("the JWT ends", async || {
            jwt_status(&jwt, stack.vestibule()).await == 401
        })
        .await;
    }
}

#[tokio::test]
async fn sessions_are_rechecked_only_while_a_trigger_is_off() {
    let project = Project::start_with(Stack::builder().set("VESTIBULE_RECHECK", "1s")).await;
    let (stack, (_, [device, _])) = (&project.stack, project.user().await);
    eventually("rechecks fall due", async || {
        assert_everywhere(stack, &device, 200).await;
        stack.database.calls("touch_sessions") >= 3
    })
    .await;
    assert_eq!(stack.standin.count(Endpoint::User), 0);

    project
        .auth_runs("alter table auth.users disable trigger vestibule_user_changed")
        .await;

    eventually("a recheck is made", async || {
        assert_everywhere(stack, &device, 200).await;
        stack.standin.count(Endpoint::User) > 0
    })
    .await;
}

#[tokio::test]
async fn a_ban_a_deletion_or_a_sign_out_ends_that_users_sessions_at_once() {
    let project = Project::start().await;
    let (bystander, _) = project.user().await;

    for (statement, reason) in [
        (
            "update auth.users set banned_until = now() + interval '1 day' where id",
            "banned",
        ),
        (
            "update auth.users set deleted_at = now() where id",
            "deleted",
        ),
        ("delete from auth.users where id", "deleted"),
        ("delete from auth.sessions where user_id", "signed out"),
    ] {
        let (id, devices) = project.user().await;

        project.auth_runs(&format!("{statement} = '{id}'")).await;

        for device in &devices {
            assert_revoked(&project.stack, device).await;
        }
        let audited = format!(
            "vestibule.audit where user_id = '{id}' and event = 'revocation'
             and detail = '{reason} at Supabase' and actor like 'auth_of_%'"
        );
        assert_eq!(
            project.stack.database.count(&audited).await,
            2,
            "{statement}"
        );
    }

    for harmless in [
        "update auth.users set last_sign_in_at = now()",
        "update auth.users set banned_until = now() - interval '1 day'",
        "begin; delete from auth.users; rollback",
    ] {
        project.auth_runs(harmless).await;
        assert_eq!(project.stored_sessions(bystander).await, 2, "{harmless}");
    }
}

/// Supabase ends the user's other sessions on a password change and on a second factor.
#[tokio::test]
async fn the_session_that_supabase_keeps_stays_while_the_others_end() {
    let project = Project::start().await;
    let (id, [here, elsewhere]) = project.user().await;
    let kept = project.supabase_session(&here).await;

    let others = format!("delete from auth.sessions where user_id = '{id}' and id <> '{kept}'");
    project.auth_runs(&others).await;

    assert_revoked(&project.stack, &elsewhere).await;
    assert_everywhere(&project.stack, &here, 200).await;
}

#[tokio::test]
async fn a_login_that_is_under_way_does_not_slip_past_a_ban() {
    let project = Project::start().await;
    let stack = &project.stack;
    let (id, _) = project.user().await;
    let (late, email) = (stack.visitor(), stack.standin.user(id).email);
    let gate = stack.standin.hold_after(Endpoint::Password);
    let login = tokio::spawn(late.try_login(&email, PASSWORD).into_future());
    gate.arrived().await;

    stack.standin.ban(id);
    project.auth_runs(&ban(id)).await;
    gate.release();

    login.await.unwrap().expect(303);
    assert_everywhere(stack, &late, 401).await;
}

#[tokio::test]
async fn locks_of_ours_do_not_hold_supabase_up_and_spare_only_the_locked_rows() {
    let project = Project::start().await;
    let locker = project.stack.database.connect(Role::Superuser).await;

    for (lock, spared) in [
        (
            "select from vestibule.sessions order by created_at desc limit 1 for update",
            1,
        ),
        ("select from vestibule.user_changes for update", 0),
        ("lock table vestibule.sessions", 2),
        ("lock table vestibule.audit", 2),
    ] {
        let (id, _) = project.user().await;
        locker
            .batch_execute(&format!("begin; {lock}"))
            .await
            .unwrap();

        project.auth_runs(&ban(id)).await;
        let delete = format!("delete from auth.users where id = '{id}'");
        project.auth_runs(&delete).await;

        locker.batch_execute("rollback").await.unwrap();
        assert_eq!(project.stored_sessions(id).await, spared, "{lock}");
    }
}

#[tokio::test]
async fn supabase_goes_on_whatever_becomes_of_our_schema_or_its_own() {
    let project = Project::start().await;
    let owner = project.stack.database.connect(Role::Owner).await;
    let life_of_a_user = "
        insert into auth.users values (gen_random_uuid());
        insert into auth.sessions select gen_random_uuid(), id from auth.users;
        update auth.users set banned_until = now() + interval '1 day';
        delete from auth.sessions;
        delete from auth.users";
    project.user().await;

    for damage in [
        "alter table vestibule.audit add check (false) not valid",
        "drop function vestibule.end_sessions",
        "drop table vestibule.sessions, vestibule.user_changes cascade",
    ] {
        owner.batch_execute(damage).await.unwrap();
        project.auth_runs(life_of_a_user).await;
    }
    let migration = "alter table auth.users drop deleted_at, alter banned_until type timestamp";
    project.auth_runs(migration).await;
    project.auth_runs(life_of_a_user).await;
    let uninstall = "drop schema vestibule cascade";
    owner.batch_execute(uninstall).await.unwrap();
    project.auth_runs(life_of_a_user).await;
}

#[tokio::test]
async fn nobody_else_may_use_its_function_and_it_is_removed_as_its_heading_says() {
    let project = Project::start().await;
    let database = &project.stack.database;
    let triggers = "pg_trigger where not tgisinternal and tgrelid::regclass::text like 'auth.%'";
    let usable = format!(
        "{triggers} and has_function_privilege('{}', tgfoid, 'execute')",
        database.user(Role::Service)
    );
    assert_eq!(database.count(triggers).await, 3);
    assert_eq!(database.count(&usable).await, 0);

    let mut lines = TRIGGERS.lines();
    let removal = lines.find_map(|line| line.strip_prefix("-- To remove it: "));
    let owner = database.connect(Role::Owner).await;
    owner.batch_execute(removal.unwrap()).await.unwrap();

    assert_eq!(database.count(triggers).await, 0);
}
