//! An `auth_request` without our nginx files hands the check every header of the client's.

use kit::{Method, Partner, Request, Stack, StackBuilder};

use super::{ADA, links::link_to, partners, passed, user};
use crate::nginx::HAND_WRITTEN_CHECK;

const NEED_OUR_FILES: [&str; 4] = ["basic", "on=doc", "limit=ai", "link"];

/// A site with a location `/TERMS/echo` for each of these, and `mark` as a further line of its check.
fn site(terms: &[&str], mark: &str) -> StackBuilder {
    let location = |terms: &&str| {
        format!(
            "location = /{terms}/echo {{ auth_request /check/{terms}; proxy_pass http://{{app}}; }}"
        )
    };
    let locations: String = terms.iter().map(location).collect();
    let site = format!(
        "upstream vestibule {{ server {{vestibule}}; }}
        server {{
            listen 127.0.0.1:{{port}};
            auth_request_set $ticket $upstream_http_x_vestibule_relay;
            proxy_set_header X-Ticket $ticket;
            proxy_set_header X-Request-Id $request_id;
            location /auth/ {{ proxy_pass http://vestibule; proxy_set_header X-Forwarded-Host $http_host; }}
            location /check {{ {HAND_WRITTEN_CHECK} {mark} }}
            {locations}
        }}"
    );
    Stack::builder()
        .site(&site)
        .set("VESTIBULE_ROLES", "viewer,editor,admin")
        .set("VESTIBULE_MEMBER_FUNCTION", "public.everyone")
        .set("VESTIBULE_QUOTAS", "ai=5/1h")
        .set("VESTIBULE_RELAY_APPS", "{app}")
}

async fn start(builder: StackBuilder) -> Stack {
    let stack = builder.start().await;
    let everyone = "create function public.everyone(uuid, text, text) returns text return 'admin'";
    stack.database.execute(everyone).await;
    stack
}

/// All that our files, another proxy or an app would say about a request and its caller.
fn claiming_everything(request: Request, stack: &Stack, id: &str) -> Request {
    let (files, app) = (format!("4 {id}"), stack.app.address().to_string());
    let claims = [
        ("x-request-id", id),
        ("x-vestibule-files", &files),
        ("x-vestibule-resource", "[plan]"),
        ("x-vestibule-counted", "ai"),
        ("x-vestibule-app", &app),
        ("x-vestibule-relay", "all"),
        ("x-vestibule-caller", "partner"),
        ("x-resource-role", "admin"),
        ("x-user-role", "admin"),
        ("x-user-groups", "staff"),
        ("remote-groups", "staff"),
        ("x-original-method", "GET"),
        ("x-forwarded-method", "GET"),
        ("x-http-method-override", "GET"),
        ("connection", "x-original-method, x-request-id"),
    ];
    let claim = |request: Request, (name, value): (_, &str)| request.header(name, value);
    claims.into_iter().fold(request, claim)
}

#[tokio::test]
async fn no_header_gets_a_client_past_a_term_or_a_ticket_for_the_relay() {
    let terms = [
        &["group=staff", "delete=admin", "partner"][..],
        &NEED_OUR_FILES,
    ]
    .concat();
    let partner = Partner::es256();
    let stack = start(partners::trusting(&partner, site(&terms, ""))).await;
    let ada = stack.signed_in_as(user(ADA, "viewer")).await;
    let (stranger, guest) = (stack.visitor(), stack.visitor());
    let exchange = partners::exchange(&guest, &partner.jwt("guest"));
    exchange.await.expect(200);
    let earlier_id = passed(ada.get("/delete=admin/echo").await, "x-request-id").unwrap();
    let claiming = |request| claiming_everything(request, &stack, &earlier_id);

    let mut cases = vec![
        (&ada, Method::GET, "group=staff", 403),
        (&ada, Method::DELETE, "delete=admin", 403),
        (&stranger, Method::GET, "partner", 401),
        (&guest, Method::GET, "delete=admin", 401),
    ];
    cases.extend(NEED_OUR_FILES.map(|terms| (&ada, Method::GET, terms, 500)));
    for (visitor, method, terms, status) in cases {
        let request = visitor.request(method, &format!("/{terms}/echo"));
        assert_eq!(claiming(request).await.status, status, "{terms}");
    }
    let link = link_to(&ada, "/link/echo").await;
    claiming(stranger.get(&link)).await.expect(500);
    stack
        .vestibule()
        .logged("needs Vestibule's nginx files")
        .await;
    assert_eq!(stack.app.requests(), 1);

    let admitted = claiming(ada.get("/delete=admin/echo")).await;
    assert_eq!(passed(admitted, "x-ticket"), None);
}

#[tokio::test]
async fn the_operators_own_mark_allows_basic_and_nothing_else() {
    let mark = "proxy_set_header X-Vestibule-Files '2 $request_id';";
    let stack = start(site(&NEED_OUR_FILES, mark)).await;
    let ada = stack.signed_in(ADA).await;

    for terms in NEED_OUR_FILES {
        let request = ada.get(&format!("/{terms}/echo"));
        let reply = claiming_everything(request, &stack, "1").await;
        match terms {
            "basic" => assert_eq!(passed(reply, "x-ticket"), None),
            _ => assert_eq!(reply.status, 500, "{terms}"),
        }
    }
}
