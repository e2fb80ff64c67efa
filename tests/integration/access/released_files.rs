//! The first release's nginx files hand the check every header of the client's.

use kit::{Method, Partner, Request, repository};

use super::{ADA, guarding, partners, path, user};

/// All that today's files, another proxy or an app would say about a request and its caller.
fn claiming_everything(request: Request, id: &str) -> Request {
    let files = format!("3 {id}");
    let claims = [
        ("x-request-id", id),
        ("x-vestibule-files", &files),
        ("x-vestibule-resource", "[plan]"),
        ("x-vestibule-counted", "ai"),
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
async fn no_header_gets_a_client_past_a_term() {
    const NEED_NEWER_FILES: [&str; 3] = ["on=doc", "limit=ai", "link"];
    let terms = [["group=staff", "delete=admin", "partner"], NEED_NEWER_FILES].concat();
    let partner = Partner::es256();
    let stack = partners::trusting(&partner, guarding(&terms))
        .set("VESTIBULE_MEMBER_FUNCTION", "public.everyone")
        .set("VESTIBULE_QUOTAS", "ai=5/1h")
        .nginx_files(repository().join("tests/released/nginx"))
        .start()
        .await;
    let everyone = "create function public.everyone(uuid, text, text) returns text return 'admin'";
    stack.database.execute(everyone).await;
    let ada = stack.signed_in_as(user(ADA, "viewer")).await;
    let (stranger, guest) = (stack.visitor(), stack.visitor());
    let exchange = partners::exchange(&guest, &partner.jwt("guest"));
    exchange.await.expect(200);
    let seen = ada.get(&path("delete=admin")).await.expect(200).echo();
    let earlier_id = seen.header("x-request-id").unwrap();

    let mut cases = vec![
        (&ada, Method::GET, "group=staff", 403),
        (&ada, Method::DELETE, "delete=admin", 403),
        (&stranger, Method::GET, "partner", 401),
        (&guest, Method::GET, "delete=admin", 401),
    ];
    cases.extend(NEED_NEWER_FILES.map(|terms| (&ada, Method::GET, terms, 503)));
    for (visitor, method, terms, status) in cases {
        let request = claiming_everything(visitor.request(method, &path(terms)), earlier_id);
        assert_eq!(request.await.status, status, "{terms}");
    }
    assert_eq!(stack.app.requests(), 1);
}
