//! Groups from SQL.

use kit::{PASSWORD, Reply, Role, Stack, eventually};
use serde_json::json;
use standin::User;

use super::{ADA, add_auth_schema, as_owner, bearing, guarding, log_ada_in, passed, path};

const STAFF: &str = "jwt,group=staff";

async fn start() -> Stack {
    let builder = guarding(&["jwt", STAFF]).set("VESTIBULE_GROUPS_FUNCTION", "private.user_groups");
    builder.start().await
}

fn groups_in(reply: Reply) -> Option<String> {
    passed(reply, "x-user-groups")
}

#[tokio::test]
async fn the_example_gives_the_groups_and_a_change_reaches_sessions_and_jwts() {
    let stack = start().await;
    add_auth_schema(&stack).await;
    as_owner(
        &stack,
        include_str!("../../../examples/groups_function.sql"),
    )
    .await;
    let unread = json!({ "groups": (0..300).collect::<Vec<_>>() });
    let id = (stack.standin).add_user(User::new(ADA, PASSWORD).app_metadata(unread));
    let ada = log_ada_in(&stack).await;
    assert_eq!(groups_in(ada.get("/echo").await), None);

    let join = format!(
        "insert into auth.users values ('{id}');
        insert into user_groups values ('{id}', 'billing'), ('{id}', 'staff')"
    );
    as_owner(&stack, &join).await;
    let by_session = async || ada.get(&path(STAFF)).await;
    eventually("Ada joins", async || by_session().await.status == 200).await;
    let (program, jwt) = (stack.visitor(), stack.standin.access_token(id));
    let by_jwt = async || bearing(&program, STAFF, &jwt).await;
    for reply in [by_session().await, by_jwt().await] {
        assert_eq!(groups_in(reply).unwrap(), "staff,billing");
    }

    as_owner(&stack, "delete from user_groups where name = 'staff'").await;
    eventually("Ada leaves", async || by_session().await.status == 403).await;
    eventually("her JWT leaves", async || by_jwt().await.status == 403).await;

    let client = stack.database.connect(Role::Superuser).await;
    for (user, rows) in [(stack.add_user("bob@example.com"), 0), (id, 1)] {
        let claims = json!({ "sub": user });
        let enter = format!("set role authenticated; set request.jwt.claims = '{claims}'");
        client.batch_execute(&enter).await.unwrap();
        let seen = client.query("select from user_groups", &[]).await.unwrap();
        assert_eq!(seen.len(), rows);
    }
    for statement in [
        "insert into user_groups values (auth.uid(), 'staff')",
        "update user_groups set name = 'staff'",
        "select private.user_groups(auth.uid())",
    ] {
        let error = client.batch_execute(statement).await.unwrap_err();
        assert_eq!(error.code().unwrap().code(), "42501", "{statement}");
    }

    let fail = format!(
        "revoke execute on function private.user_groups from vestibule_service;
        select vestibule.reload_user('{id}')"
    );
    as_owner(&stack, &fail).await;
    eventually("an outage", async || by_session().await.status == 503).await;
    stack.visitor().try_login(ADA, PASSWORD).await.expect(503);
    let fix = "grant execute on function private.user_groups to vestibule_service";
    as_owner(&stack, fix).await;
    eventually("its end", async || by_session().await.status != 503).await;
    assert_eq!(groups_in(ada.get("/echo").await).unwrap(), "billing");
}

#[tokio::test]
async fn sets_and_arrays_are_read_and_doctor_finds_any_other_shape() {
    let stack = start().await;
    let schema = "create schema private; grant usage on schema private to vestibule_service;
        create type private.team as enum ('a', 'b');
        create table private.teams (id uuid, name text)";
    as_owner(&stack, schema).await;
    let define = async |returns: &str, body: &str| {
        let sql = format!(
            "drop function if exists private.user_groups;
            create function private.user_groups(uuid) returns {returns}
            language sql security definer as $$ {body} $$"
        );
        as_owner(&stack, &sql).await;
    };
    #[rustfmt::skip]
    let cases = [
        ("setof text",        "values ('b'), (null), (''), ('a,\"'), ('b')", Ok(Some("b,a%2C\""))),
        ("table (name text)", "values ('a'), ('b')",                         Ok(Some("a,b"))),
        ("text[]",            "select array['a', null, '{b}']",              Ok(Some("a,{b}"))),
        ("private.team[]",    "select '{b,a}'::private.team[]",              Ok(Some("b,a"))),
        ("text[]",            "select null::text[]",                         Ok(None)),
        ("text[]",            "select '{}'::text[]",                         Ok(None)),
        ("setof text",        "select 'a' from generate_series(1, 999)",     Ok(Some("a"))),
        ("setof text",        "select generate_series(1, 257)::text",        Err(401)),
        ("setof text",        "select (1 / (random() * 0)::int)::text",      Err(503)),
        ("private.teams",     "select $1, 'a'",                              Err(503)),
        ("boolean",           "select true",                                 Err(503)),
    ];
    for (number, (returns, body, expected)) in cases.into_iter().enumerate() {
        define(returns, body).await;
        let user = stack.add_user(&format!("user{number}@example.com"));
        let reply = bearing(&stack.visitor(), "jwt", &stack.standin.access_token(user)).await;
        match expected {
            Ok(groups) => assert_eq!(groups_in(reply).as_deref(), groups, "{body}"),
            Err(status) => assert_eq!(reply.status, status, "{body}"),
        }
    }

    for (returns, body, finding) in [
        ("text[]", "select array['a']", "it can be called"),
        (
            "setof private.teams",
            "table private.teams",
            "array of names",
        ),
        ("text", "select (1 / (random() * 0)::int)::text", "by zero"),
    ] {
        define(returns, body).await;
        let report = stack.cli(["doctor"]).run().await.stdout;
        let is_it = |line: &str| line.contains("groups function") && line.contains(finding);
        assert!(report.lines().any(is_it), "{report}");
    }
}
