//! Whoever signed in under release 0.2.0 keeps their password.

use kit::{Database, Postgres, Role, migration_files};
use serde_json::json;

use super::site;
use crate::flows::{PASSWORD, Variant, World};

const EARLIER_USERS: &str = "
    create function pg_temp.id(name text) returns uuid language sql as 'select md5(name)::uuid';
    insert into vestibule.sessions (key, user_id, email, sealed, idle_timeout, purge_after, expires_at)
    values (sha256(''), pg_temp.id('session'), 'Session', '', '1h', now() + '1h', now() + '1h');
    insert into vestibule.audit (event, user_id, email)
    select event, pg_temp.id(name), name from (values
        ('login', 'session'), ('login', 'login'), ('login', 'login'), ('first_proof', 'mail'),
        ('login', 'barred'), ('login_failed', 'refused')
    ) as rows (event, name);
    insert into vestibule.first_proofs values (pg_temp.id('mail'), now()), (pg_temp.id('barred'), null)";

#[tokio::test]
async fn the_migration_records_whoever_has_signed_in_and_was_not_blocked() {
    let database = Database::empty(&Postgres::shared().await).await;
    let owner = database.connect(Role::Superuser).await;
    for (index, file) in migration_files().iter().enumerate() {
        if index == 29 {
            owner.batch_execute(EARLIER_USERS).await.unwrap();
        }
        let sql = std::fs::read_to_string(file).unwrap();
        owner.batch_execute(&sql).await.unwrap();
    }

    let sql =
        "select array_agg(email order by email) from vestibule.verified_emails where not by_mail";
    let recorded: Vec<String> = owner.query_one(sql, &[]).await.unwrap().get(0);
    assert_eq!(recorded, ["login", "mail", "session"]);
}

impl World {
    async fn record_as_signed_in_before(&self, email: &str) {
        let id = self.id_of(email).await.unwrap();
        let row =
            format!("insert into vestibule.verified_emails values ('{id}', '{email}', false)");
        self.stack.database.execute(&row).await;
    }
}

#[tokio::test]
async fn such_a_record_keeps_the_password_but_proves_no_address_that_nobody_confirmed() {
    let world = World::start(site()).await;
    let ada = world.signed_up_elsewhere(PASSWORD, json!({})).await;
    world.record_as_signed_in_before(&ada).await;
    let visitor = world.signed_in(&ada).await;
    world.refresh_sessions().await;
    visitor.get("/staff/").await.expect(200);

    let world = World::start_as(Variant::Autoconfirm, site()).await;
    let ada = world.add_user().await;
    world.record_as_signed_in_before(&ada).await;
    world.signed_in(&ada).await.get("/staff/").await.expect(403);
}

/// As one that release 0.2.0 opens between the migration and its restart.
#[tokio::test]
async fn a_session_with_a_proven_address_outlasts_its_refresh_without_a_record() {
    let world = World::start(site()).await;
    let ada = world.signed_up_elsewhere(PASSWORD, json!({})).await;
    world.record_as_signed_in_before(&ada).await;
    let visitor = world.signed_in(&ada).await;
    let forget = "delete from vestibule.verified_emails";
    world.stack.database.execute(forget).await;

    world.refresh_sessions().await;

    visitor.get("/staff/").await.expect(200);
    world.assert_needs_mail(&ada, PASSWORD).await;
}
