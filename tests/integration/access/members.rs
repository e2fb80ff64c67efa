//! `on=`, with the shipped example and the manual's location.

use kit::{Method, Reply, Role, Stack, StackBuilder, Visitor, eventually, repository};
use standin::Uuid;

use super::{ADA, add_auth_schema, as_owner, log_ada_in, passed, user};

pub const APOLLO: &str = "7b0e4c52-1f6a-4d39-9c84-2a5e8d3f6b17";
pub const GEMINI: &str = "c41d9a06-83be-4f72-a5d0-6e9b1c7f2438";

fn manuals_location() -> &'static str {
    let page = include_str!("../../../docs/resources.md");
    let (_, rest) = page.split_once("```nginx").unwrap();
    rest.split_once("```").unwrap().0
}

/// Starts a stack with two projects, in which Ada owns the first.
pub async fn with_projects(builder: StackBuilder) -> (Stack, Uuid) {
    let stack = builder
        .set("VESTIBULE_MEMBER_FUNCTION", "private.member_role")
        .set(
            "VESTIBULE_ROLES",
            "viewer,editor,admin,owner,platform_admin",
        )
        .server(manuals_location())
        .start()
        .await;
    add_auth_schema(&stack).await;
    as_owner(
        &stack,
        include_str!("../../../examples/member_function.sql"),
    )
    .await;
    let projects = format!("insert into projects values ('{APOLLO}', 'A'), ('{GEMINI}', 'G')");
    as_owner(&stack, &projects).await;
    let ada = stack.add_user(ADA);
    appoint(&stack, ada, "owner").await;
    (stack, ada)
}

async fn appoint(stack: &Stack, id: Uuid, role: &str) {
    let row = match role {
        "platform_admin" => format!("private.platform_admins values ('{id}')"),
        _ => format!("project_members values ('{APOLLO}', '{id}', '{role}')"),
    };
    let rows = format!("insert into auth.users values ('{id}'); insert into {row}");
    as_owner(stack, &rows).await;
}

fn project(id: &str) -> String {
    format!("/projects/{id}/echo")
}

/// The role that the app was told, or the status.
fn outcome(reply: Reply) -> String {
    match reply.status {
        200 => passed(reply, "x-resource-role").unwrap_or_default(),
        status => status.to_string(),
    }
}

/// Asks one instance, as the shipped files do.
async fn outcome_on(
    stack: &Stack,
    instance: usize,
    request: impl Fn(&str) -> kit::Request,
) -> String {
    let reply = request(&stack.instances[instance].url("/verify/on=project,jwt"))
        .header("x-original-method", "GET")
        .header("x-request-id", "1")
        .header("x-vestibule-files", "3 1")
        .header("x-vestibule-resource", format!("[{APOLLO}]"))
        .await;
    let role = reply.header("x-resource-role").map(str::to_owned);
    role.unwrap_or_else(|| reply.status.to_string())
}

#[tokio::test]
async fn the_role_on_the_resource_is_judged_by_the_hierarchy_and_the_sites_role_is_not() {
    let (stack, _) = with_projects(Stack::builder()).await;
    let mut visitors = Vec::new();
    for (role, methods) in [
        ("viewer", 1),
        ("editor", 2),
        ("admin", 3),
        ("owner", 3),
        ("platform_admin", 3),
    ] {
        let account = user(&format!("{role}@example.com"), "platform_admin");
        appoint(&stack, account.id, role).await;
        let visitor = stack.signed_in_as(account).await;
        for (at, method) in [Method::GET, Method::PUT, Method::DELETE]
            .into_iter()
            .enumerate()
        {
            let request = visitor.request(method, &project(APOLLO));
            let reply = request.header("x-resource-role", "forged").await;
            assert_eq!(
                outcome(reply),
                if at < methods { role } else { "403" },
                "{role} {at}"
            );
        }
        let elsewhere = outcome(visitor.get(&project(GEMINI)).await);
        assert_eq!(
            elsewhere,
            if role == "platform_admin" {
                role
            } else {
                "403"
            }
        );
        for id in ["new", &Uuid::nil().to_string()] {
            visitor.get(&project(id)).await.expect(403);
        }
        visitors.push(visitor);
    }
    stack.visitor().get(&project(APOLLO)).await.expect(401);

    let viewer = &visitors[0];
    assert_eq!(
        outcome(viewer.get(&format!("/projects/{APOLLO}x")).await),
        "403"
    );
    let plain = viewer.get("/echo").header("x-resource-role", "forged");
    assert_eq!(passed(plain.await, "x-resource-role"), None);
    for (id, words) in [(GEMINI, "not a member"), (APOLLO, "too low")] {
        let page = viewer
            .post(&project(id))
            .navigation()
            .await
            .expect(403)
            .text();
        assert!(
            page.contains(words) && page.contains("viewer@example.com"),
            "{page}"
        );
        let json = viewer
            .post(&project(id))
            .header("accept", "application/json");
        let json = json.await.expect(403).json();
        assert!(json["detail"].as_str().unwrap().contains(words), "{json}");
    }
}

#[tokio::test]
async fn the_example_shows_users_their_own_rows_and_lets_them_write_none() {
    let (stack, ada) = with_projects(Stack::builder()).await;
    let client = stack.database.connect(Role::Superuser).await;
    for (id, rows) in [(Uuid::nil(), 0), (ada, 1)] {
        let enter =
            format!(r#"set role authenticated; set request.jwt.claims = '{{"sub":"{id}"}}'"#);
        client.batch_execute(&enter).await.unwrap();
        for query in ["select from projects", "select from project_members"] {
            assert_eq!(client.query(query, &[]).await.unwrap().len(), rows);
        }
        for statement in [
            "update project_members set role = 'owner'",
            "insert into project_members select id, auth.uid() from projects",
            "delete from projects",
            "insert into private.platform_admins values (auth.uid())",
            "select private.member_role(auth.uid(), 'project', '')",
        ] {
            let error = client.batch_execute(statement).await.unwrap_err();
            assert_eq!(error.code().unwrap().code(), "42501", "{statement}");
        }
    }
}

#[tokio::test]
async fn a_change_takes_effect_at_once_on_every_instance_and_for_a_jwt() {
    let (stack, id) = with_projects(Stack::builder().instances(2)).await;
    let (program, jwt) = (stack.visitor(), stack.standin.access_token(id));
    let with_jwt = |url: &str| {
        program
            .get(url)
            .header("authorization", format!("Bearer {jwt}"))
    };
    let assert_holds = async |change: &str, role: &str, ada: Option<&Visitor>| {
        as_owner(&stack, change).await;
        for instance in 0..2 {
            // Notifications arrive in order, so once a later logout has, so has the change.
            let witness = stack
                .signed_in(&format!("{role}{instance}@example.com"))
                .await;
            let url = stack.instances[instance].url("/verify");
            witness.get(&url).await.expect(200);
            let end = "delete from vestibule.sessions where email <> 'ada@example.com'";
            as_owner(&stack, end).await;
            eventually("the logout arrives", async || {
                witness.get(&url).await.status == 401
            })
            .await;

            assert_eq!(outcome_on(&stack, instance, with_jwt).await, role);
            if let Some(ada) = ada {
                assert_eq!(outcome_on(&stack, instance, |url| ada.get(url)).await, role);
            }
        }
    };
    assert_holds("select", "owner", None).await;
    assert_holds("update project_members set role = 'editor'", "editor", None).await;
    let ada = log_ada_in(&stack).await;
    assert_holds(
        "update project_members set role = 'viewer'",
        "viewer",
        Some(&ada),
    )
    .await;
    assert_holds("delete from projects", "403", Some(&ada)).await;
}

#[tokio::test]
async fn without_the_trigger_a_change_takes_effect_by_itself_and_without_postgres_nobody_passes() {
    let (stack, _) = with_projects(Stack::builder().relayed()).await;
    let ada = log_ada_in(&stack).await;
    let now = async || outcome(ada.get(&project(APOLLO)).await);
    assert_eq!(now().await, "owner");
    let change = "drop trigger membership_changed on project_members;
        update project_members set role = 'viewer'";
    as_owner(&stack, change).await;
    eventually("the role changes", async || now().await == "viewer").await;

    stack.relay(0).cut();
    eventually("the role is forgotten", async || now().await != "viewer").await;
    assert_eq!(now().await, "503");
    ada.get("/echo").await.expect(200);
    stack.relay(0).restore();
    eventually("the outage ends", async || now().await == "viewer").await;
}

#[tokio::test]
async fn the_released_nginx_files_name_the_resource_whatever_a_client_sends() {
    let released = repository().join("tests/released/nginx");
    let (stack, _) = with_projects(Stack::builder().nginx_files(released)).await;
    let ada = log_ada_in(&stack).await;
    assert_eq!(outcome(ada.get(&project(APOLLO)).await), "owner");
    let request = ada
        .get(&project(GEMINI))
        .header("x-request-id", "1")
        .header("x-vestibule-files", "3 1")
        .header("x-vestibule-resource", format!("[{APOLLO}]"));
    request.await.expect(403);
}

#[tokio::test]
async fn without_the_setting_nobody_passes_and_the_log_names_it() {
    let stack = Stack::builder().server(manuals_location()).start().await;
    let ada = stack.signed_in(ADA).await;
    ada.get(&project(APOLLO)).await.expect(503);
    stack.vestibule().logged("VESTIBULE_MEMBER_FUNCTION").await;
}

#[tokio::test]
async fn doctor_calls_the_function_as_the_service_would() {
    let (stack, _) = with_projects(Stack::builder()).await;
    let others = "
        create function private.anyone(uuid, text, text) returns boolean language sql return false;
        create function private.by_number(uuid, text, text) returns text language sql return nullif($3::bigint, 0);
        create function private.two(uuid, text) returns text language sql return null";
    as_owner(&stack, others).await;
    for (function, mark) in [
        ("member_role", "ok"),
        ("by_number", "ok"),
        ("anyone", "warn"),
        ("two", "FAIL"),
    ] {
        let doctor = stack.cli(["doctor"]);
        let doctor = doctor.set("VESTIBULE_MEMBER_FUNCTION", format!("private.{function}"));
        let report = doctor.run().await.stdout;
        let line = report.lines().find(|line| line.contains("member function"));
        assert!(line.is_some_and(|line| line.starts_with(mark)), "{report}");
    }
}
