//! A connection keeps the settings that its role had when it opened. None outlasts their repair.

use serde_json::Value;

use super::*;

/// Changes the roles of the service and the console, and ends their connections so that this takes effect.
async fn set_for_roles(stack: &Stack, setting: &str) {
    alter_roles(stack, &format!("set {setting}")).await;
    let reconnect = "select pg_terminate_backend(pid) from pg_stat_activity
                     where datname = current_database() and usename ~ '_(service|admin)$'";
    stack.database.execute(reconnect).await;
}

async fn alter_roles(stack: &Stack, change: &str) {
    for role in [Role::Service, Role::Admin] {
        let alter = format!("alter role {} {change}", stack.database.user(role));
        stack.database.execute(&alter).await;
    }
}

async fn until_both_report(stack: &Stack, postgres: &str) {
    let urls = |path| [stack.vestibule().url(path), stack.console().url(path)];
    let (probe, is_ok) = (stack.visitor(), postgres == "ok");
    let gauge = format!("\nvestibule_postgres_up {}\n", u8::from(is_ok));
    for (health, metrics) in urls("/health").iter().zip(&urls("/metrics")) {
        eventually(&format!("{health} says {postgres}"), async || {
            let health: Value = probe.get(health).await.json();
            health["postgres"] == postgres
                && (health["status"] == "ok") == is_ok
                && probe.get(metrics).await.text().contains(&gauge)
        })
        .await;
    }
}

async fn assert_writes_recover(stack: &Stack, admin: &Visitor) {
    eventually("a login works again", async || {
        stack.visitor().try_login(ADA, PASSWORD).await.status == 303
    })
    .await;
    // An export is audited.
    eventually("the console writes again", async || {
        admin.get("/console/audit.csv").await.status == 200
    })
    .await;
    until_both_report(stack, "ok").await;
}

#[tokio::test]
async fn a_read_only_spell_shows_everywhere_lets_sessions_pass_and_ends_by_itself() {
    let stack = Stack::builder().console().start().await;
    let admin = stack.signed_in_with_mfa(BOB, "admin").await;
    let ada = stack.signed_in(ADA).await;

    set_for_roles(&stack, "default_transaction_read_only = on").await;

    until_both_report(&stack, "read-only").await;
    stack.vestibule().logged("Postgres is read-only").await;
    let report = stack.cli(["doctor"]).run().await;
    let finding = "FAIL  database: Postgres is read-only";
    assert!(report.stdout.contains(finding), "{report:?}");
    assert_recovers(&ada, stack.vestibule()).await;
    stack.visitor().try_login(ADA, PASSWORD).await.expect(503);

    alter_roles(&stack, "reset all").await;

    assert_writes_recover(&stack, &admin).await;
}

#[tokio::test]
async fn connections_that_opened_without_the_roles_rights_are_replaced() {
    let stack = Stack::builder().console().start().await;
    let admin = stack.signed_in_with_mfa(BOB, "admin").await;
    stack.add_user(ADA);
    let powerless = format!("{}_powerless", stack.database.name());
    let members = [Role::Service, Role::Admin].map(|role| stack.database.user(role));
    let create = format!("create role {powerless} role {}", members.join(", "));
    stack.database.execute(&create).await;

    set_for_roles(&stack, &format!("role = {powerless}")).await;

    until_both_report(&stack, "unavailable").await;

    alter_roles(&stack, "reset role").await;

    assert_writes_recover(&stack, &admin).await;
}
