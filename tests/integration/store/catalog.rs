//! What each database role can do, read from the catalog of a database owned by no superuser.

use std::{collections::BTreeSet, fs, path::Path};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use kit::{Database, Postgres, Role, Stack};
use tokio_postgres::error::SqlState;

const FUNCTIONS: &str = "pg_proc p where pronamespace = 'vestibule'::regnamespace";
const RELATIONS: &str = "pg_class c where relnamespace = 'vestibule'::regnamespace";
const OUTSIDERS: [&str; 4] = ["public", "anon", "authenticated", "service_role"];

/// As on Supabase, whose default privileges hand new objects to the API's roles.
async fn generous_database() -> Database {
    let database = Database::empty(&Postgres::shared().await).await;
    for kind in ["tables", "sequences", "functions", "schemas"] {
        let grant = format!(
            "alter default privileges for role owner grant all on {kind} to {}",
            OUTSIDERS.join(", ")
        );
        database.execute(&grant).await;
    }
    database.migrate().await;
    database
}

async fn names(database: &Database, select: &str) -> Vec<String> {
    let rows = database
        .connect(Role::Superuser)
        .await
        .query(&format!("select {select} order by 1"), &[])
        .await;
    rows.unwrap().iter().map(|row| row.get(0)).collect()
}

async fn callable_by(database: &Database, role: &str) -> Vec<String> {
    names(
        database,
        &format!("proname from {FUNCTIONS} and has_function_privilege('{role}', p.oid, 'execute')"),
    )
    .await
}

#[tokio::test]
async fn each_role_can_call_just_its_functions() {
    let database = generous_database().await;
    assert_eq!(callable_by(&database, "vestibule_purge").await, ["purge"]);
    assert_eq!(
        callable_by(&database, "vestibule_service").await,
        [
            "abandon_step_up",
            "applied_migrations",
            "begin_guess",
            "begin_mail_proof",
            "begin_pending_login",
            "carry_over_attempts",
            "check_attempt",
            "claim_once",
            "claim_pending_login",
            "claim_refresh",
            "claim_submission",
            "count_sessions",
            "end_for_first_factor",
            "end_mail_proof",
            "end_other_sessions",
            "end_own_tokens",
            "end_sessions",
            "end_tokens_of_factor",
            "excess_attempts",
            "forget_sign_up",
            "forget_sso_provider",
            "forget_wrong_passwords",
            "has_changed_email",
            "heartbeat",
            "is_jwt_revoked",
            "is_only_invited",
            "is_sso_provider",
            "keep_sign_up",
            "keep_submission",
            "list_devices",
            "list_own_tokens",
            "list_sign_ins",
            "lockout_seconds",
            "offer_hand_over",
            "open_personal_token",
            "open_session",
            "outdate_session",
            "peek_session",
            "postpone_refresh",
            "read_local_account",
            "read_pending_email",
            "read_pending_login",
            "read_session",
            "read_session_lengths",
            "read_sign_up",
            "read_successor",
            "read_verified_email",
            "record_event",
            "record_factor_change",
            "record_passkey",
            "record_passkey_removal",
            "record_password_change",
            "record_sso_provider",
            "record_voiding",
            "refund_attempt",
            "refund_shared_attempt",
            "release_once",
            "release_submission",
            "reload_sessions",
            "reseal_session",
            "reserve_call",
            "reserve_turn",
            "return_turn",
            "seconds_since_voiding_due",
            "settle_guess",
            "spend_attempt",
            "spend_pending_login",
            "spend_quota",
            "store_next_key",
            "store_refresh",
            "store_step_up",
            "store_successor",
            "take_hand_over",
            "touch_sessions",
            "upgraded_at",
            "verify_email",
            "was_stepped_up",
        ]
    );
    assert_eq!(
        callable_by(&database, "vestibule_admin").await,
        [
            "active_users",
            "add_local_account",
            "admit_user",
            "applied_migrations",
            "audit_events",
            "audit_page",
            "create_token",
            "find_local_account",
            "find_user",
            "follow_change",
            "forget_attempts",
            "has_changed",
            "is_only_invited",
            "list_local_accounts",
            "list_tokens",
            "lockout_seconds",
            "logins_by_day",
            "owner_of_session",
            "read_token",
            "record_export",
            "reload_user",
            "remove_local_account",
            "replace_local_account",
            "revoke_all_sessions",
            "revoke_session",
            "revoke_token",
            "revoke_user",
            "seconds_until_room",
            "session_page",
            "set_local_account_groups",
            "set_token_groups",
            "users_known_as"
        ]
    );
    for outsider in OUTSIDERS {
        assert_eq!(
            callable_by(&database, outsider).await,
            [""; 0],
            "{outsider}"
        );
        let may_enter = format!(
            "pg_namespace where nspname = 'vestibule' and has_schema_privilege('{outsider}', oid, 'usage, create')"
        );
        assert_eq!(database.count(&may_enter).await, 0, "{outsider}");
    }
}

/// Only 0.2.0 calls these, while it runs on this schema during an upgrade. The first migration after
/// the next release drops them.
const KEPT_FOR_THE_PREVIOUS_RELEASE: [&str; 10] = [
    "begin_mail_proof",
    "carry_over_attempts",
    "end_mail_proof",
    "forget_sign_up",
    "keep_sign_up",
    "read_sign_up",
    "record_voiding",
    "reserve_turn",
    "seconds_since_voiding_due",
    "seconds_until_room",
];

/// The contents of all files below `path`, joined.
fn text_below(path: &Path) -> String {
    if !path.is_dir() {
        return String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
    }
    let entries = fs::read_dir(path).unwrap();
    entries
        .map(|entry| text_below(&entry.unwrap().path()))
        .collect()
}

#[test]
fn every_granted_function_is_called_or_kept_for_the_previous_release() {
    let read = |path| text_below(&kit::repository().join(path));
    // Operators call some functions themselves, as the docs tell them to.
    let (schema, callers) = (read("sql/schema"), read("src") + &read("docs"));
    // `Db::call` and `Db::list` take a function by its bare name.
    let wrappers = read("src/infra/db") + &read("src/admin/db");
    let uncalled: BTreeSet<_> = schema
        .lines()
        .filter_map(|line| line.strip_prefix("grant execute on function vestibule."))
        .filter_map(|grant| grant.split(' ').next())
        .filter(|name| !callers.contains(&format!("vestibule.{name}(")))
        .filter(|name| !wrappers.contains(&format!("(\"{name}\", ")))
        .collect();
    assert_eq!(uncalled, KEPT_FOR_THE_PREVIOUS_RELEASE.into());
}

#[tokio::test]
async fn no_role_can_touch_a_table() {
    let database = generous_database().await;
    let granted = format!(
        "relname from {RELATIONS} and exists (select from aclexplode(relacl) where grantee <> relowner)"
    );
    assert_eq!(names(&database, &granted).await, [""; 0]);
    let unguarded =
        format!("relname from {RELATIONS} and relkind in ('r', 'v', 'm') and not relrowsecurity");
    assert_eq!(names(&database, &unguarded).await, [""; 0]);

    let tables = names(
        &database,
        &format!("relname from {RELATIONS} and relkind = 'r'"),
    )
    .await;
    assert!(tables.contains(&"sessions".to_owned()));
    for role in [Role::Service, Role::Purge, Role::Admin] {
        let client = database.connect(role).await;
        let reads = tables
            .iter()
            .map(|table| format!("select from vestibule.{table}"));
        for sql in reads.chain(["create table vestibule.mine ()".to_owned()]) {
            let error = client.batch_execute(&sql).await.unwrap_err();
            assert_eq!(
                error.code(),
                Some(&SqlState::INSUFFICIENT_PRIVILEGE),
                "{role:?}: {sql}"
            );
        }
    }
}

#[tokio::test]
async fn every_function_pins_its_search_path_and_every_granted_one_runs_as_the_owner() {
    let database = generous_database().await;
    for fault in [
        "not coalesce('search_path=pg_catalog, pg_temp' = any (proconfig), false)",
        "proowner <> 'owner'::regrole",
        "not prosecdef and exists (select from aclexplode(proacl) where grantee <> proowner)",
    ] {
        assert_eq!(
            names(&database, &format!("proname from {FUNCTIONS} and {fault}")).await,
            [""; 0],
            "{fault}"
        );
    }
    assert_eq!(
        database
            .count(
                "pg_roles where rolname ~ '^vestibule_(service|purge|admin)$' and not rolcanlogin"
            )
            .await,
        3
    );
}

#[tokio::test]
async fn a_dump_holds_no_session_id_and_no_token() {
    let builder = Stack::builder().set("VESTIBULE_ACCESS_TOKEN_HEADER", true);
    let stack = builder.start().await;
    let visitor = stack.signed_in("ada@example.com").await;
    let access_token = visitor
        .get("/echo")
        .await
        .echo()
        .header("x-access-token")
        .unwrap()
        .to_owned();
    let cookie = visitor.cookies()["vestibule"]
        .strip_prefix("vst1.")
        .unwrap()
        .to_owned();
    let id = BASE64_URL_SAFE_NO_PAD.decode(&cookie).unwrap()[..32].to_vec();

    let dump = stack.database.dump().await;
    assert!(
        dump.contains(&kit::sha256_hex(&id)),
        "the dump has the session, by its hash"
    );
    let hex = |bytes: &[u8]| {
        bytes
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>()
    };
    assert!(!dump.contains(&hex(&id)));
    // The refresh token is encrypted beside the access token, under the field name `refresh`.
    for secret in access_token
        .split('.')
        .chain([&cookie, kit::PASSWORD, "\"refresh\""])
    {
        assert!(
            !dump.contains(secret) && !dump.contains(&hex(secret.as_bytes())),
            "{secret}"
        );
    }
}
