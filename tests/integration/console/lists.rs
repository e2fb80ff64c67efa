//! The lists, their filters and pages, and the export.

use kit::{Reply, Visitor, eventually};

use super::{ADMIN, assert_says, links, with_console};

const MARKUP: &str = "<img src=x>\"'&";

/// How many rows the table with this id has.
fn rows(page: &Reply, table: &str) -> usize {
    let text = page.text();
    let from_table = text.split(&format!("id=\"{table}\"")).nth(1);
    let body = from_table.and_then(|rest| rest.split("<tbody>").nth(1)?.split("</tbody>").next());
    body.unwrap_or_default().matches("<tr>").count()
}

/// The rows on each page, from `path` on along the links whose query ends with `cursor`.
async fn pages(admin: &Visitor, path: &str, table: &str, cursor: &str) -> Vec<usize> {
    let (mut next, mut counts) = (Some(path.to_owned()), Vec::new());
    while let Some(path) = next {
        let page = admin.get(&path).await.expect(200);
        counts.push(rows(&page, table));
        assert!(counts.len() < 10, "{path}");
        let onward = links(&page, "/console/").into_iter();
        next = onward
            .filter(|link| !link.contains("back="))
            .find(|link| link.rsplit(['?', '&']).next().unwrap().starts_with(cursor));
    }
    counts
}

#[tokio::test]
async fn lists_are_searched_filtered_and_paged_and_an_outage_is_503() {
    let stack = with_console().relayed().start().await;
    let admin = stack.signed_in_with_mfa(ADMIN, "owner").await;
    stack.database.execute(
        "insert into vestibule.sessions
             (key, user_id, email, sealed, idle_timeout, purge_after, expires_at, personal_name, read_only, token_name, token_role)
         select sha256((kind || n)::bytea), md5('user' || n)::uuid, 'pupil' || n || '@example.com', '',
             '1h', now() + '2h', now() + '1h', case kind when 'personal' then 'laptop' end,
             case kind when 'personal' then true end, case kind when 'api' then 'robot' || n end,
             case kind when 'api' then 'user' end
         from generate_series(1, 70) n, unnest(array['session', 'personal', 'api']) kind;
         insert into vestibule.audit (at, event, email, address)
         select '2020-03-01 23:00+00'::timestamptz + n * interval '1 minute', 'login_failed',
             'pupil' || n % 2 || '@example.com', '203.0.113.0'::inet + n % 3
         from generate_series(0, 119) n",
    ).await;

    for (path, table, cursor, expected) in [
        ("sessions", "sessions", "after=", &[50, 21][..]),
        ("sessions?q=+PUPIL", "sessions", "after=", &[50, 20]),
        ("sessions?q=pupil7", "sessions", "after=", &[2]),
        ("sessions?q=%25", "sessions", "after=", &[0]),
        ("sessions?q=%00", "sessions", "after=", &[0]),
        ("tokens", "tokens", "after=", &[50, 20]),
        ("tokens", "api-tokens", "api=", &[50, 20]),
        ("tokens?q=pupil7", "tokens", "after=", &[2]),
        ("tokens?q=Robot7", "api-tokens", "api=", &[2]),
        (
            "audit?event=login_failed",
            "events",
            "after=",
            &[50, 50, 20],
        ),
        (
            "audit?user=Pupil1@example.com",
            "events",
            "after=",
            &[50, 10],
        ),
        ("audit?address=203.0.113.2", "events", "after=", &[40]),
        ("audit?to=2020-03-01", "events", "after=", &[50, 10]),
        (
            "audit?from=2020-03-02&to=2020-03-02&user=pupil0@example.com",
            "events",
            "after=",
            &[30],
        ),
        ("audit?event=%00&to=9999-12-31", "events", "after=", &[0]),
        ("user?who=pupil1@example.com", "events", "after=", &[15]),
        ("user?who=nobody@example.com", "events", "after=", &[0]),
    ] {
        let found = pages(&admin, &format!("/console/{path}"), table, cursor).await;
        assert_eq!(found, expected, "{path}");
    }
    for (path, advice) in [
        ("audit?user=pupil", "whole email address"),
        ("audit?address=203.0.113", "whole IP address"),
        ("audit?from=2020-02-30", "a date such as"),
        ("audit.csv?from=soon", "damaged"),
        ("sessions?after=1", "damaged"),
        ("sessions?q=%FF", "damaged"),
        ("sessions/revoke", "damaged"),
        ("user?who=pupil", "whole email address"),
    ] {
        assert_says(
            &admin.get(&format!("/console/{path}")).await.expect(400),
            advice,
        );
    }

    stack.relay(1).cut();
    for page in [
        "",
        "sessions",
        "tokens",
        "audit",
        "audit.csv",
        "user?who=a@example.com",
    ] {
        let page = admin.get(&format!("/console/{page}")).await.expect(503);
        assert_says(&page, "The database does not answer");
    }
    stack.relay(1).restore();
    admin.get("/console/").await.expect(200);
}

#[tokio::test]
async fn users_text_stays_text_on_pages_and_in_an_export_that_is_whole_or_fails() {
    let stack = with_console().start().await;
    let admin = stack.signed_in_with_mfa(ADMIN, "owner").await;
    let email = format!("={}@example.com", MARKUP.replace(' ', "/"));
    stack.database.execute(&format!(
        "insert into vestibule.sessions
             (key, user_id, email, sealed, idle_timeout, purge_after, expires_at, user_agent, personal_name, read_only)
         select sha256(kind::bytea), md5('')::uuid, $t${email}$t$, '', '1h', now() + '2h', now() + '1h', $t${MARKUP}$t$,
             case kind when 'personal' then $t${MARKUP}$t$ end, case kind when 'personal' then true end
         from unnest(array['session', 'personal']) kind;
         insert into vestibule.audit (event, detail) select 'logout', n from generate_series(1, 4500) n;
         insert into vestibule.audit (event, user_id, email, user_agent, detail)
         values ('logout', md5('')::uuid, $t${email}$t$, $t${MARKUP};=1+1$t$, E'@SUM(1),\"Zoë\"\\n<img>')"
    )).await;

    let typed: String = url::form_urlencoded::byte_serialize(MARKUP.as_bytes()).collect();
    let user = "/console/user?who=d41d8cd9-8f00-b204-e980-0998ecf8427e";
    let mut paths = ["", "sessions", "tokens", "audit"]
        .map(|page| format!("/console/{page}"))
        .to_vec();
    paths.extend([
        format!("/console/sessions?q={typed}"),
        format!("/console/audit?event={typed}"),
    ]);
    let users_page = admin.get(user).await;
    paths.extend(
        links(&users_page, "/console/")
            .into_iter()
            .filter(|link| link.contains("back=")),
    );
    paths.push(user.to_owned());
    assert_eq!(paths.len(), 10);
    for path in paths {
        let page = admin.get(&path).await.expect(200).text();
        assert!(
            page.contains("&#60;img") && !page.contains("<img"),
            "{path}: {page}"
        );
    }

    let trail = admin.get("/console/audit?event=logout").await;
    let export = links(&trail, "/console/audit.csv").remove(0);
    let file = admin.get(&export).await.expect(200);
    assert!(
        file.header("content-disposition")
            .unwrap()
            .starts_with("attachment")
    );
    assert!(
        file.text()
            .starts_with("\u{FEFF}\"at\",\"event\",\"email\"")
    );
    let records = csv::Reader::from_reader(&file.body[..]).into_records();
    let records: Vec<_> = records.map(Result::unwrap).collect();
    assert_eq!(
        [&records[0][2], &records[0][5], &records[0][7]],
        [
            &format!("'{email}"),
            "'@SUM(1),\"Zoë\"\n<img>",
            &format!("{MARKUP};'=1+1")
        ]
    );
    let details = records[1..]
        .iter()
        .map(|record| record[5].parse::<u32>().unwrap());
    assert!(details.eq((1..=4500).rev()));

    // Postgres fails once the first rows are on their way.
    stack.database.execute(
        "alter function vestibule.audit_page rename to whole_audit_page;
         create function vestibule.audit_page(uuid, text, text, inet, timestamptz, timestamptz, timestamptz, bigint, bigint)
         returns setof vestibule.audit language sql security definer
         as 'select * from vestibule.audit where 1 / ($8 is null)::int = 1 limit $9';
         grant execute on function vestibule.audit_page to vestibule_admin",
    ).await;
    let cut = admin.get(&export).try_send().await;
    assert!(!cut.is_ok_and(|reply| reply.status == 200));
    let is_logged = async || stack.console().log().contains("an export was cut short");
    eventually("the log says so", is_logged).await;
}

#[tokio::test]
async fn each_export_is_audited_with_its_filters_or_does_not_happen() {
    let stack = with_console().start().await;
    let admin = stack.signed_in_with_mfa(ADMIN, "admin").await;
    let all = "user=bo@example.com&event=login&address=203.0.113.7&from=2026-01-01&to=2026-01-31";
    let named = r#"user="bo@example.com", event="login", address="203.0.113.7", from="2026-01-01", to="2026-01-31""#;
    for (query, detail) in [
        ("", "no filter"),
        (all, named),
        ("event=%00", r#"event="\0""#),
    ] {
        let file = admin.get(&format!("/console/audit.csv?{query}")).await;
        file.expect(200);
        let row = format!(
            "vestibule.audit where event = 'audit_exported' and detail = '{detail}' and actor like '{ADMIN} via %'"
        );
        assert_eq!(stack.database.count(&row).await, 1, "{query}");
    }

    let broken = "revoke execute on function vestibule.record_export from vestibule_admin";
    stack.database.execute(broken).await;
    admin.get("/console/audit.csv").await.expect(503);
}
