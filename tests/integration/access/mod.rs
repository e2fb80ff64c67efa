//! Who may enter, and what the app learns about them.

mod access_token;
mod api_tokens;
mod basic;
mod claims;
mod cors;
mod demotion;
mod encoded_terms;
mod given_groups;
mod groups;
mod groups_function;
mod hand_written;
mod jwt_keys;
mod jwts;
mod links;
mod member_ids;
mod members;
mod origins;
mod overrides;
pub mod partners;
mod quotas;
mod refusals;
mod remote_user;
mod role_function;
mod row_security;
mod signed_identity;
mod table;

use kit::{PASSWORD, Reply, Request, Role, Stack, StackBuilder, Visitor};
use serde_json::json;
use standin::{User, Uuid};

const ADA: &str = "ada@example.com";

/// A stack with a role hierarchy, and a location at [`path`] for each of these terms.
fn guarding(terms: &[&str]) -> StackBuilder {
    let builder = Stack::builder().set("VESTIBULE_ROLES", "viewer,editor,admin");
    terms.iter().fold(builder, |builder, terms| {
        builder.server(&format!(
            "location = {} {{
                auth_request /_vestibule/verify/{terms};
                include vestibule/app.conf;
                proxy_pass http://app;
            }}",
            path(terms)
        ))
    })
}

fn path(terms: &str) -> String {
    format!("/{}/echo", terms.replace('|', "-or-"))
}

fn user(email: &str, role: &str) -> User {
    User::new(email, PASSWORD).app_metadata(json!({ "role": role }))
}

fn bearing(visitor: &Visitor, terms: &str, token: &str) -> Request {
    let request = visitor.get(&path(terms));
    request.header("authorization", format!("Bearer {token}"))
}

/// One header of a request that reached the app.
#[track_caller]
fn passed(reply: Reply, header: &str) -> Option<String> {
    reply.expect(200).echo().header(header).map(str::to_owned)
}

async fn role_of(visitor: &Visitor) -> String {
    passed(visitor.get("/echo").await, "x-user-role").expect("a role")
}

async fn create_token(stack: &Stack, name: &str, role: &str) -> String {
    let command = stack.cli(["token", "create", "--name", name, "--role", role]);
    command.run().await.expect_success().trim_end().to_owned()
}

/// What a Supabase project's database has before any app is installed.
async fn add_auth_schema(stack: &Stack) {
    let schema = "
        create schema auth;
        create table auth.users (id uuid primary key);
        create function auth.uid() returns uuid language sql stable
            return (nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub')::uuid;
        grant usage on schema auth to anon, authenticated;
        alter default privileges in schema public grant all on tables to anon, authenticated;";
    as_owner(stack, schema).await;
}

async fn as_owner(stack: &Stack, sql: &str) {
    let owner = stack.database.connect(Role::Owner).await;
    owner.batch_execute(sql).await.unwrap();
}

/// Starts a stack whose roles come from the shipped example, in which Ada is an administrator.
async fn with_role_function(builder: StackBuilder) -> (Stack, Uuid) {
    let stack = builder
        .set("VESTIBULE_ROLE_FUNCTION", "private.user_role")
        .set("VESTIBULE_DEFAULT_ROLE", "viewer")
        .start()
        .await;
    add_auth_schema(&stack).await;
    as_owner(&stack, include_str!("../../../examples/role_function.sql")).await;
    let ada = stack.add_user(ADA);
    // Past the trigger, which would have her next session refreshed before its first request.
    let rows = format!(
        "set session_replication_role = replica;
        insert into auth.users values ('{ada}');
        insert into public.profiles values ('{ada}', 'admin')"
    );
    stack.database.execute(&rows).await;
    (stack, ada)
}

async fn log_ada_in(stack: &Stack) -> Visitor {
    let visitor = stack.visitor();
    visitor.login(ADA, PASSWORD).await;
    visitor
}
