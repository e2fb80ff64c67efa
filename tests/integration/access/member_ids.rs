//! How an id gets to the member function, and what happens when that is slow or fails.

use futures_util::future::join_all;
use kit::{Role, Stack, Visitor, eventually, raw_request};
use percent_encoding::percent_decode_str;

use super::{ADA, as_owner, log_ada_in, passed};

/// Its role is the kind and the id, unless the id asks for something else.
const FUNCTION: &str = "
    create schema private;
    create domain private.slug as text check (value ~ '^[a-z]+$');
    create table private.roles (role text);
    insert into private.roles values ('old');
    create function private.member_role(uuid, kind text, id text) returns text
    language plpgsql security definer as $$
    declare
        held text := (select role from private.roles);
    begin
        case split_part(id, ':', 1)
            when 'number' then return split_part(id, ':', 2)::bigint;
            when 'slug' then return split_part(id, ':', 2)::private.slug;
            when 'divide' then return 1 / 0;
            when 'raise' then raise 'broken';
            when 'blank' then return '';
            when 'wait' then perform pg_advisory_xact_lock_shared(1); return held;
            else return kind || '=' || id;
        end case;
    end $$;
    grant usage on schema private to vestibule_service";

const LOCATIONS: &str = r"
    location ~ ^/doc/(?<vestibule_resource>[^/]*)/ { ASK/on=doc; APP }
    location ~ ^/page/(?<vestibule_resource>[^/]*)/ { ASK/on=page; APP }
    location ~ ^/key/(?<vestibule_resource>.+)/echo { ASK/on=key; APP }
    location ~ ^/last/(?<vestibule_resource>[^/]+) { ASK/on=doc; APP }
    location /unset/ { ASK/on=page; APP }
    location ~ ^/onward/(?<vestibule_resource>[^/]+)/ { ASK/on=doc; try_files /none /unset/echo; }
    location ~ ^/other/(?<vestibule_resource>[^/]+)/ { ASK/on=doc; try_files /none /page/2/echo; }
    location ~ ^/named/(?<vestibule_resource>[^/]+)/ { ASK/on=doc; try_files /none @app; }
    location @app { ASK/on=doc; APP }
    location ~ ^/numbered/([^/]+)/(.*) { set $vestibule_resource $1; ASK/on=doc;
        include vestibule/app.conf; proxy_pass http://app/$1/$2; }";

async fn start() -> (Stack, Visitor) {
    let locations = LOCATIONS
        .replace("ASK", "auth_request /_vestibule/verify")
        .replace("APP", "include vestibule/app.conf; proxy_pass http://app;");
    let builder = Stack::builder().set("VESTIBULE_MEMBER_FUNCTION", "private.member_role");
    let stack = builder.server(&locations).start().await;
    as_owner(&stack, FUNCTION).await;
    stack.add_user(ADA);
    let ada = log_ada_in(&stack).await;
    (stack, ada)
}

/// The role that the app was told, or the status.
async fn outcome(visitor: &Visitor, path: &str) -> String {
    let reply = visitor
        .get(path)
        .header("x-vestibule-resource", "[forged]")
        .await;
    if reply.status != 200 {
        return reply.status.to_string();
    }
    let role = passed(reply, "x-resource-role").expect("a role");
    percent_decode_str(&role)
        .decode_utf8()
        .unwrap()
        .into_owned()
}

fn calls(stack: &Stack) -> usize {
    let statements = stack.database.statements();
    statements
        .iter()
        .filter(|it| it.contains(r#""member_role""#))
        .count()
}

async fn waiting(stack: &Stack) -> i64 {
    let sessions =
        "pg_stat_activity where datname = current_database() and wait_event = 'advisory'";
    stack.database.count(sessions).await
}

#[tokio::test]
async fn an_id_arrives_as_it_is_or_admits_nobody() {
    let (stack, ada) = start().await;
    let longest = "x".repeat(1024);
    for (id, expected) in [
        ("42", "doc=42"),
        ("%20a%20b%20", "doc= a b "),
        ("'%22;--%5C$1", "doc='\";--\\$1"),
        ("Zo%C3%AB%F0%9F%8C%8D", "doc=Zoë🌍"),
        ("%2541+%3F%5D", "doc=%41+?]"),
        ("0", "doc=0"),
        (&longest, &format!("doc={longest}")),
        (&format!("{longest}x"), "403"),
        ("%FF", "403"),
        ("a%0A", "403"),
        ("a%09b", "403"),
        ("a%0D%0AX-Vestibule-Resource:%20%5Bb%5D", "403"),
        ("a%2Fb", "403"),
        ("%2fa", "403"),
        ("a/b%2Fc", "doc=a"),
        ("blank", "403"),
        ("number:7", "7"),
        ("number:seven", "403"),
        ("number:99999999999999999999", "403"),
        ("slug:A", "403"),
        ("divide", "503"),
        ("raise", "503"),
    ] {
        assert_eq!(
            outcome(&ada, &format!("/doc/{id}/echo")).await,
            expected,
            "{id}"
        );
    }
    stack
        .vestibule()
        .logged("the member function failed: broken")
        .await;
    for (path, expected) in [
        ("/page/42/echo?a=%2F42", "page=42"),
        ("/key/a%2Fb/c/echo", "key=a/b/c"),
        ("/unset/echo", "403"),
        ("/onward/1/", "403"),
        ("/other/1/echo", "page=2"),
        ("/named/1/echo", "doc=1"),
    ] {
        assert_eq!(outcome(&ada, path).await, expected, "{path}");
    }
    let cookie = ada.session_cookie().unwrap();
    for (id, status) in [("a%23b", 200), ("a#b", 403)] {
        let head = format!("GET /last/{id}/echo HTTP/1.1\r\nHost: a\r\nCookie: {cookie}\r\n\r\n");
        raw_request(stack.nginx.address(), head)
            .await
            .expect(status);
    }
    let echo = ada.get("/numbered/7/a/echo").await.expect(200).echo();
    assert_eq!(
        (&*echo.uri, echo.header("x-resource-role")),
        ("/7/a/echo", Some("doc=7"))
    );

    let metrics = ada.get(&stack.vestibule().url("/metrics")).await.text();
    for count in [r#"{outcome="unreadable_id"} 3"#, r#"{outcome="failed"} 2"#] {
        assert!(
            metrics.contains(&format!("member_queries_total{count}")),
            "{metrics}"
        );
    }

    let grant = "execute on function private.member_role";
    as_owner(&stack, &format!("revoke {grant} from public")).await;
    assert_eq!(outcome(&ada, "/doc/new/echo").await, "503");
    as_owner(&stack, &format!("grant {grant} to public")).await;
    assert_eq!(outcome(&ada, "/doc/new/echo").await, "doc=new");
}

#[tokio::test]
async fn parallel_requests_share_a_query_and_one_from_before_a_change_answers_no_later_request() {
    let (stack, ada) = start().await;
    let owner = stack.database.connect(Role::Owner).await;
    let run = async |sql| owner.batch_execute(sql).await.unwrap();
    let role = async || outcome(&ada, "/doc/wait/echo").await;
    let overlap = async {
        eventually("the function has read the role", async || {
            waiting(&stack).await == 1
        })
        .await;
        run("update private.roles set role = 'new';
            select vestibule.reload_user(user_id) from vestibule.sessions")
        .await;
        let refreshed = async || {
            ada.get("/echo").await.expect(200);
            stack.standin.count(standin::Endpoint::Refresh) == 1
        };
        eventually("the instance hears of the change", refreshed).await;
        let release = async {
            eventually("it is asked again", async || waiting(&stack).await == 2).await;
            run("select pg_advisory_unlock(1)").await;
        };
        tokio::join!(join_all((0..20).map(|_| role())), release).0
    };
    run("select pg_advisory_lock(1)").await;
    let (earlier, later) = tokio::join!(role(), overlap);
    assert_eq!(earlier, "old");
    assert_eq!(later, ["new"; 20]);
    assert_eq!(role().await, "new");
    assert_eq!(calls(&stack), 2);
}

#[tokio::test]
async fn one_users_flood_of_ids_leaves_the_pool_to_others() {
    let (stack, ada) = start().await;
    let bob = stack.signed_in("bob@example.com").await;
    let owner = stack.database.connect(Role::Owner).await;
    owner
        .batch_execute("select pg_advisory_lock(1)")
        .await
        .unwrap();
    let made_up = async |n| outcome(&ada, &format!("/doc/wait:{n}/echo")).await;
    let meanwhile = async {
        eventually("the flood has its share", async || {
            waiting(&stack).await >= 4
        })
        .await;
        assert_eq!(outcome(&bob, "/doc/1/echo").await, "doc=1");
        assert_eq!(waiting(&stack).await, 4);
        stack
            .signed_in("eve@example.com")
            .await
            .get("/echo")
            .await
            .expect(200);
    };
    let (flood, ()) = tokio::join!(join_all((0..40).map(made_up)), meanwhile);
    assert_eq!(flood, ["503"; 40]);
    drop(owner);
    eventually("the queue is gone", async || made_up(0).await == "old").await;
}
