//! What is about one user or one page of rows reads no more of a large table than of a small one.

use kit::{Crowd, Database, Role};
use tokio_postgres::Client;

const SUPABASE_AUTH: &str = "
    create schema auth;
    create table auth.users (id uuid, banned_until timestamptz, deleted_at timestamptz);
    create table auth.sessions (id uuid, user_id uuid);
    insert into auth.users values (md5('0')::uuid);
    insert into auth.sessions values (md5('session 0')::uuid, md5('0')::uuid)";

const OTHER_ROWS: &str = "
    select vestibule.add_local_account(md5('3')::uuid, 'user3@example.com', 'user', '');
    select vestibule.create_token(sha256('t'), '', md5('t')::uuid, 'ci', 'user', now() + '1 day')";

const CALLS: &str = "
    session_page(false, null, null, null, true, null, null, null, 20)
    session_page(false, null, null, null, true, '', now() - interval '90m', ID, 20)
    session_page(false, null, null, null, false, '', now() - interval '90m', ID, 20)
    session_page(false, null, null, 'u', true, null, null, null, 20)
    session_page(false, null, null, 'u', true, 'user7@example.com', now(), ID, 20)
    session_page(false, null, null, 'nobody', true, null, null, null, 20)
    session_page(false, ID, null, null, true, null, null, null, 20)
    session_page(false, null, EMAIL, null, true, null, null, null, 20)
    session_page(true, null, null, null, true, null, null, null, 5)
    session_page(true, null, null, 'u', true, null, null, null, 5)
    session_page(false, ID, null, null, false, null, null, null, null)
    session_page(false, null, EMAIL, null, false, null, null, null, null)
    session_page(true, null, EMAIL, null, false, null, null, null, null)
    audit_page(null, null, null, null, null, null, now() - interval '50d', 1, 20)
    audit_page(null, null, 'login', null, null, null, now() - interval '50d', 1, 20)
    audit_page(null, null, null, SCHOOL, null, null, now() - interval '50d', 1, 20)
    audit_page(null, null, null, null, null, null, null, null, 20)
    audit_page(ID, null, null, null, null, null, null, null, 20)
    audit_page(ID, null, 'login_failed', SCHOOL, null, null, null, null, 20)
    audit_page(null, EMAIL, null, null, null, null, null, null, 20)
    audit_page(null, 'user1@example.com', 'login', null, null, null, null, null, 20)
    audit_page(null, 'nobody@example.com', null, null, null, null, null, null, 20)
    audit_page(null, null, 'user_added', null, null, null, null, null, 20)
    audit_page(null, null, 'login', null, now(), null, null, null, 20)
    audit_page(null, null, 'login', null, null, now() - interval '75d', null, null, 20)
    audit_page(null, null, null, FLOOD, null, null, null, null, 20)
    audit_page(null, null, 'login', FLOOD, null, null, null, null, 20)
    audit_page(null, null, 'user_added', SCHOOL, null, null, null, null, 20)
    audit_page(null, null, null, SCHOOL, now(), null, null, null, 20)
    audit_events()
    find_user(ID, null)
    find_user(null, 'user1@example.com')
    users_known_as(ID, null)
    users_known_as(null, 'user1@example.com')
    is_only_invited(ID)
    active_users(900, 100)
    revoke_session(md5('session 0')::uuid)
    revoke_user(ID, null)
    revoke_user(null, EMAIL)
    owner_of_session(md5('session 0')::uuid)
    follow_change('banned', ID, EMAIL, '')
    reload_user(ID)
    reload_sessions(ID)
    list_tokens()
    revoke_token('ci')
    set_token_groups(sha256('t'), '', '{}')
    replace_local_account('user3@example.com', '', 'new', true)
    find_local_account('user3@example.com')
    remove_local_account('user3@example.com')
    list_devices(ID, KEY)
    list_sign_ins(ID)
    list_own_tokens(ID)
    end_for_first_factor(ID, KEY, null, null)
    end_tokens_of_factor(ID, 'totp', null, null)
    has_changed_email(ID, EMAIL, now() - interval '1 day')
    read_pending_email(ID, now() - interval '1 day')
    record_passkey(KEY, '')
    record_passkey_removal(ID, EMAIL, KEY, ID, '{}', null, null)
    record_password_change(ID, EMAIL, KEY, '', null, null)
    read_verified_email(ID, EMAIL, now())
    verify_email(ID, EMAIL, '', null, null)
    record_voiding(ID, EMAIL, null, null, '', null, null)
    read_session(sha256('none'), null)
    was_stepped_up(KEY)
    touch_sessions(array[KEY], array[now()], 0)
    outdate_session(KEY, 1)
    is_jwt_revoked(ID, EMAIL, ID, now(), now())
    store_refresh(KEY, 1, '', 'new@example.com')
    store_next_key(KEY, 1, sha256('next'), '')
    store_step_up(KEY, 1, '', sha256('next'), '', true, null, null)
    open_session(sha256('new'), '', ID, EMAIL, null, now() + '1h', 60, '', null, null, array[KEY], 9, 9)
    open_personal_token(sha256('new'), '', ID, EMAIL, null, now() + '1h', 60, '', null, null, 9, 9, 'x', true, 9)";

const AT_SUPABASE: [&str; 2] = [
    "update auth.users set banned_until = 'infinity'",
    "delete from auth.sessions",
];

async fn site(sessions: u32, audit_rows: u32) -> (Database, Client) {
    let crowd = Crowd {
        sessions,
        audit_rows,
        encrypted_bytes: 100,
    };
    let database = Database::migrated().await;
    let owner = database.connect(Role::Owner).await;
    for sql in [
        &crowd.sessions(),
        &crowd.audit(),
        &crowd.personal_tokens(),
        OTHER_ROWS,
        SUPABASE_AUTH,
        include_str!("../../../sql/optional/supabase_auth.sql"),
    ] {
        owner.batch_execute(sql).await.unwrap();
    }
    (database, owner)
}

/// The blocks and the rows of tables and indexes that `sql` reads. It is then undone.
async fn reads(client: &Client, sql: &str) -> [i64; 2] {
    let so_far = async || {
        let sql = "select sum(pg_stat_get_xact_blocks_fetched(oid))::bigint,
                          sum(pg_stat_get_xact_tuples_returned(oid))::bigint
                   from pg_class where relnamespace = 'vestibule'::regnamespace";
        let row = client.query_one(sql, &[]).await.unwrap();
        [0, 1].map(|column| row.get::<_, i64>(column))
    };
    client.batch_execute("begin").await.unwrap();
    let before = so_far().await;
    let outcome = client.batch_execute(sql).await;
    outcome.unwrap_or_else(|error| panic!("{sql}: {error:?}"));
    let after = so_far().await;
    client.batch_execute("rollback").await.unwrap();
    [0, 1].map(|column| after[column] - before[column])
}

fn statements() -> impl Iterator<Item = String> {
    let calls = CALLS.trim().lines().map(|call| {
        format!("select from vestibule.{}", call.trim())
            .replace("ID", "md5('0')::uuid")
            .replace("EMAIL", "'user0@example.com'")
            .replace("KEY", "sha256(int8send(0))")
            .replace("SCHOOL", &format!("'{}'", Crowd::SCHOOL))
            .replace("FLOOD", &format!("'{}'", Crowd::FLOOD))
    });
    calls.chain(AT_SUPABASE.map(String::from))
}

/// A scan that it cannot avoid then has a huge cost, for which Postgres compiles the query at each
/// call. And what workers read is not counted here.
#[tokio::test]
async fn a_function_that_forbids_scans_is_not_compiled_and_starts_no_workers() {
    let database = Database::migrated().await;
    let functions = |that: &str| {
        format!(
            "pg_proc where pronamespace = 'vestibule'::regnamespace and proconfig @> '{{{that}}}'"
        )
    };

    let without_scans = database.count(&functions("enable_seqscan=off")).await;
    let all = functions("enable_seqscan=off, jit=off, max_parallel_workers_per_gather=0");

    assert!(without_scans > 0);
    assert_eq!(database.count(&all).await, without_scans);
}

#[tokio::test]
async fn no_call_reads_more_as_the_tables_grow() {
    let ((_small, small), (_large, large)) = tokio::join!(site(600, 600), site(15_000, 30_000));
    small.batch_execute("analyze").await.unwrap();
    let mut grown = Vec::new();
    // Before Postgres has statistics too, as after a restore.
    for preparation in ["", "analyze"] {
        large.batch_execute(preparation).await.unwrap();
        for sql in statements() {
            let (few, many) = (reads(&small, &sql).await, reads(&large, &sql).await);
            // No plan for a small table excuses a scan of the large one.
            let most = [2 * few[0] + 30, (2 * few[1] + 100).min(1000)];
            if many[0] > most[0] || many[1] > most[1] {
                grown.push(format!("{preparation} {sql}: {few:?} to {many:?}"));
            }
        }
    }
    assert!(grown.is_empty(), "{grown:#?}");

    // A busy day's logins are counted once, and purge sees to that.
    let days = "select from vestibule.count_events('login', date_trunc('day', now(), 'UTC') - interval '24h')";
    assert!(reads(&large, days).await[1] > 100);
    let purge = "select vestibule.purge()";
    large.batch_execute(purge).await.unwrap();
    assert!(reads(&large, days).await[1] < 100);
}
