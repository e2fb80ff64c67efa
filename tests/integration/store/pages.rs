//! What the operator's commands and the console read, beside the same question put to the tables.

use kit::{Cli, Database, Role};
use serde_json::Value;
use tokio_postgres::Client;

/// 2,600 rows of 40 users, with many equal times. Every seventh is a personal token, and every
/// eleventh has ended.
const SESSIONS: &str = r"
    insert into vestibule.sessions
        (key, user_id, email, sealed, created_at, last_seen_at, idle_timeout, purge_after, expires_at,
         personal_name, read_only)
    select sha256(int8send(n)), md5((n % 40)::text)::uuid,
           (array['Ada', 'a_a', 'a%', 'bob'])[n % 4 + 1] || n % 40 || '@example.com', '',
           now() - n % 9 * interval '1 hour', now() - n * interval '1 second', '1 day', now() + '1 day',
           now() + case when n % 11 = 0 then interval '-1 hour' else '1 hour' end,
           case when n % 7 = 0 then n::text end, case when n % 7 = 0 then true end
    from generate_series(1, 2600::bigint) n;
    select vestibule.create_token(sha256('t'), '', md5('t')::uuid, 'ci', 'user', now() + '1 day')";

const AUDIT: &str = "
    insert into vestibule.audit (at, event, user_id, email, address)
    select date_trunc('day', now(), 'UTC') - n % 50 * interval '1 hour',
           (array['login', 'login_failed', 'lockout'])[n % 3 + 1],
           case when n % 3 = 0 then md5((n % 4)::text)::uuid end,
           (array['Ada@example.com', 'ada@example.com.au', 'bob@example.com', null])[n % 4 + 1],
           (array['10.0.0.1', '10.0.0.10', '::1', null, '10.0.0.1'])[n % 5 + 1]::inet
    from generate_series(1, 1500) n";

async fn filled(rows: &str) -> (Database, Client, Client) {
    let database = Database::migrated().await;
    database.execute(rows).await;
    let admin = database.connect(Role::Admin).await;
    let superuser = database.connect(Role::Superuser).await;
    (database, admin, superuser)
}

async fn texts(client: &Client, sql: &str) -> Vec<String> {
    let rows = client.query(sql, &[]).await;
    let rows = rows.unwrap_or_else(|error| panic!("{sql}: {error:?}"));
    rows.iter().map(|row| row.get(0)).collect()
}

/// Follows a list from `start` to its end. Each row is the arguments that lead to those after it.
async fn walk(client: &Client, start: &str, page_after: impl Fn(&str) -> String) -> Vec<String> {
    let mut rows = Vec::new();
    loop {
        let after = rows.last().map_or(start, String::as_str);
        let page = texts(client, &page_after(after)).await;
        if page.is_empty() {
            return rows;
        }
        rows.extend(page);
        assert!(rows.len() < 3000, "the list never ends");
    }
}

#[tokio::test]
async fn pages_of_sessions_and_tokens_have_each_row_once_and_in_order() {
    let (_database, admin, superuser) = filled(SESSIONS).await;
    let by_email = r#"lower(email) collate "C","#;
    for (holders, condition, first) in [
        ("null, null, null", "true", ""),
        ("null, null, ''", "true", ""),
        ("md5('4')::uuid, null, null", "email ~ '^Ada4@'", ""),
        ("null, 'aDA4@example.com', null", "email ~ '^Ada4@'", ""),
        ("null, null, 'A'", "email ~* '^a'", by_email),
        ("null, null, 'a_'", "email ~ '^a_'", by_email),
        ("null, null, 'a%'", "email ~ '^a%'", by_email),
    ] {
        for (tokens, way) in [(false, "desc"), (false, "asc"), (true, "desc")] {
            let expected = format!(
                "select format('%L, %L, %L', email, created_at, handle) from vestibule.sessions
                 where {condition} and expires_at > now() and token_name is null
                   and (personal_name is not null) = {tokens}
                 order by {first} created_at {way}, handle {way}"
            );
            let expected = texts(&superuser, &expected).await;
            let paged = walk(&admin, "null, null, null", |after| {
                format!(
                    "select format('%L, %L, %L', email, created_at, id)
                     from vestibule.session_page({tokens}, {holders}, '{way}' = 'desc', {after}, 47)"
                )
            });
            assert!(!expected.is_empty());
            assert!(paged.await == expected, "{holders}, {tokens}, {way}");
        }
    }
}

#[tokio::test]
async fn a_list_of_several_pages_prints_as_one() {
    let (database, admin, _) = filled(SESSIONS).await;
    let list = async |args: &[&str]| {
        let list = Cli::new(["sessions", "list"].iter().chain(args));
        let list = list.set("DATABASE_URL", database.url(Role::Admin));
        list.run().await.expect_success()
    };
    let ids = "select id::text from vestibule.session_page(false, null, null, null, false, null, null, null, null)";
    let ids = texts(&admin, ids).await;
    assert!(ids.len() > 2000);

    let json: Vec<Value> = serde_json::from_str(&list(&["--json"]).await).unwrap();
    assert!(json.iter().map(|row| row["id"].as_str().unwrap()).eq(&ids));
    let table = list(&[]).await;
    assert!(table.lines().skip(1).map(|line| &line[..36]).eq(&ids));
    assert_eq!(list(&["--json", "--user", "no@example.com"]).await, "[]\n");
}

#[tokio::test]
async fn pages_of_the_audit_trail_hold_what_every_mix_of_filters_selects() {
    const FILTERS: [(&str, &str); 6] = [
        ("md5('0')::uuid", "user_id ="),
        ("'ada@example.com'", "lower(email) ="),
        ("'login'", "event ="),
        ("'10.0.0.1'", "address ="),
        ("date_trunc('day', now(), 'UTC') - interval '30h'", "at >="),
        ("date_trunc('day', now(), 'UTC') - interval '10h'", "at <"),
    ];
    let (_database, admin, superuser) = filled(AUDIT).await;
    for mix in 0..1 << FILTERS.len() {
        let (mut arguments, mut conditions) = (String::new(), String::new());
        for (place, (value, test)) in FILTERS.into_iter().enumerate() {
            if mix >> place & 1 == 1 {
                arguments += &format!("{value}, ");
                conditions += &format!("and {test} {value} ");
            } else {
                arguments += "null, ";
            }
        }
        let select = "select format('%L, %s', at, id) from vestibule";
        let expected = format!("{select}.audit where true {conditions} order by at desc, id desc");
        let expected = texts(&superuser, &expected).await;
        let paged = walk(&admin, "null, null", |after| {
            format!("{select}.audit_page({arguments} {after}, 47)")
        });
        assert!(!expected.is_empty());
        assert!(paged.await == expected, "{conditions}");
    }
}

#[tokio::test]
async fn the_days_figures_follow_the_audit_trail() {
    let (database, admin, superuser) = filled(AUDIT).await;
    let check = async || {
        let expected = "
            select concat_ws(' ', day, count(*) filter (where event = 'login'),
                count(*) filter (where event = 'login_failed'), count(*) filter (where event = 'lockout'))
            from generate_series(4, 0, -1) ago
            cross join lateral (select date_trunc('day', now(), 'UTC') - ago * interval '24h' as day) d
            left join vestibule.audit on date_trunc('day', at, 'UTC') = day group by day order by day";
        let figures = "select concat_ws(' ', day, logins, failures, lockouts) from vestibule.logins_by_day(5)";
        assert_eq!(
            texts(&admin, figures).await,
            texts(&superuser, expected).await
        );
    };
    check().await;
    assert_eq!(database.count("vestibule.audit_days").await, 6);
    let login = "select vestibule.record_event('login', null, null, null, null, null)";
    database.execute(login).await;
    check().await;
    database
        .execute("select vestibule.purge(1000, '30 hours')")
        .await;
    check().await;
}

#[tokio::test]
async fn the_sum_of_session_lengths_does_not_fall_when_rows_move() {
    let ended = "insert into vestibule.session_lengths (reason, bucket, sessions, seconds)
                 select 'logout', 1, 1, unnest(array[0.1, 0.2, 0.3])";
    let (database, _, superuser) = filled(ended).await;
    let sums = "select seconds::text from vestibule.read_session_lengths()";
    let before = texts(&superuser, sums).await;
    let to_the_end = "update vestibule.session_lengths set bucket = 1 where seconds = 0.1";
    database.execute(to_the_end).await;
    assert_eq!(texts(&superuser, sums).await, before);
}

#[tokio::test]
async fn users_are_found_and_the_active_ones_counted_once() {
    let (database, admin, _) = filled(SESSIONS).await;
    let left = "
        select vestibule.record_event('login', md5('eve')::uuid, 'Eve@example.com', null, null, null);
        select vestibule.record_event('login_failed', null, 'eve@example.com', null, null, null)
        from generate_series(1, 30);
        insert into vestibule.local_accounts values (md5('root')::uuid, 'root@example.com', '', '')";
    database.execute(left).await;
    for (name, email) in [
        ("4", "Ada4@example.com"),
        ("eve", "Eve@example.com"),
        ("root", "root@example.com"),
    ] {
        for by in [
            format!("md5('{name}')::uuid, null"),
            format!("null, upper('{email}')"),
        ] {
            let found = format!(
                "select email from vestibule.find_user({by}) where user_id = md5('{name}')::uuid"
            );
            assert_eq!(texts(&admin, &found).await, [email]);
        }
    }
    for nobody in ["md5('t')::uuid, null", "null, 'ci'", "null, null"] {
        let found = format!("select email from vestibule.find_user({nobody})");
        assert_eq!(texts(&admin, &found).await, [""; 0]);
    }

    let active = async |arguments: &str| {
        let sql = format!("select email || ' ' || more from vestibule.active_users({arguments})");
        texts(&admin, &sql).await
    };
    assert_eq!(active("1, 1000").await, [""; 0]);
    assert_eq!(
        active("900, 2").await,
        ["a_a1@example.com true", "a%2@example.com true"]
    );
    let all = active("900, 1000").await;
    assert_eq!((all.len(), all[0].as_str()), (40, "a_a1@example.com false"));
}
