//! nginx checks a request again after an internal redirect. It counts once all the same.

use kit::{Reply, Request, Stack, TempDir};

use super::{ADA, admitted, refused};

const WAYS: [&str; 7] = [
    "index", "try", "named", "error", "accel", "rewrite", "twice",
];

#[tokio::test]
async fn a_request_counts_once_in_each_quota_on_its_way() {
    let files = TempDir::new("site");
    files.write("index/index.html", "a page");
    let quotas = WAYS.map(|way| format!("{way}=2/1h")).join(",");
    let site = format!(
        "root {};
        location /index/     {{ LIMIT=index; }}
        location /try/       {{ LIMIT=try; try_files $uri /try/app; }}
        location /try/app    {{ LIMIT=try; APP; }}
        location /named/     {{ LIMIT=named; try_files $uri @named; }}
        location @named      {{ LIMIT=named; APP; }}
        location /error/     {{ LIMIT=error; error_page 404 = /error/app;
                                error_page 403 = @vestibule_forbidden; }}
        location /error/app  {{ LIMIT=error; APP; }}
        location /accel/     {{ LIMIT=accel; proxy_pass http://127.0.0.1:{{port}}/sender; }}
        location /sender     {{ auth_request off; add_header X-Accel-Redirect /accel/app; return 200; }}
        location /accel/app  {{ LIMIT=accel; internal; APP; }}
        location /rewrite/   {{ LIMIT=rewrite; rewrite ^ /rewrite/app last; }}
        location /rewrite/app {{ LIMIT=rewrite; APP; }}

        location /twice/     {{ LIMIT=twice; try_files $uri /plain; }}
        location /plain      {{ try_files $uri /other/; }}
        location /other/     {{ LIMIT=other; try_files $uri /twice/app; }}
        location /twice/app  {{ LIMIT=twice; try_files $uri /other/app; }}
        location /other/app  {{ LIMIT=other; APP; }}
        location /sent/      {{ proxy_pass http://127.0.0.1:{{port}}/sender; }}
        location /missing/   {{ recursive_error_pages on; error_page 404 = /other/app; }}",
        files.path().display()
    );
    let site = site
        .replace("LIMIT", "auth_request /_vestibule/verify/limit")
        .replace("APP", "include vestibule/app.conf; proxy_pass http://app");
    let stack = Stack::builder()
        .instances(2)
        .set("VESTIBULE_QUOTAS", format!("{quotas},other=5/1h"))
        .server(&site)
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;

    for way in WAYS {
        let path = format!("/{way}/");
        for _ in 0..2 {
            let reply = ada.get(&path).await.expect(200);
            assert!(!format!("{reply:?}").contains("counted"), "{reply:?}");
        }
        refused(&ada.get(&path).await);
    }
    assert_eq!(admitted(&ada, "/other/app", 5).await, 3);
    // Here only the second check refuses.
    for path in ["/plain", "/sent/", "/missing/"] {
        refused(&ada.get(path).await);
    }
}

fn as_nginx(request: Request, id: &str) -> Request {
    request
        .header("x-original-method", "GET")
        .header("x-request-id", id)
        .header("x-vestibule-files", format!("3 {id}"))
}

fn receipt(reply: &Reply) -> Option<&str> {
    reply.header("x-vestibule-counted")
}

#[tokio::test]
async fn a_client_can_neither_make_up_a_receipt_nor_use_that_of_another_request() {
    let stack = Stack::builder()
        .set("VESTIBULE_QUOTAS", "ai=1/1h,other=1/1h")
        .site(
            "include vestibule/http.conf;
            upstream vestibule { server {vestibule}; }
            server { listen 127.0.0.1:{port}; include vestibule/server.conf;
                location / { auth_request /_vestibule/verify/limit=ai; proxy_pass http://{app}; }
            }
            server { listen 127.0.0.1:{port}; server_name own.test;
                location / { auth_request /check; proxy_pass http://{app}; }
                location = /check { internal; proxy_pass http://vestibule/verify/limit=ai; }
            }",
        )
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    let own = ada.at(&stack.url_on("own.test", ""));
    let straight = ada.at(&stack.vestibule().url(""));

    let first = as_nginx(straight.get("/verify/limit=ai"), "1").await;
    let other = as_nginx(straight.get("/verify/limit=other"), "2").await;
    let (first, other) = (receipt(&first).unwrap(), receipt(&other).unwrap());

    let showing = |request, id, shown| as_nginx(request, id).header("x-vestibule-counted", shown);
    for shown in [first, other, "ai", "ai.", "1", "..."] {
        showing(own.get("/"), "2", shown).await.expect(403);
        refused(&showing(ada.get("/"), "1", shown).await);
        refused(&showing(straight.get("/forward-auth/limit=ai"), "1", shown).await);
    }
    let again = showing(straight.get("/verify/limit=ai"), "1", first);
    again.await.expect(200);
    assert_eq!(stack.app.requests(), 0);
}
