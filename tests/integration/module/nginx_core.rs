//! What nginx's own modules rely on stays true beside ours.

use kit::{Role, raw_request};

use super::*;

#[tokio::test]
async fn a_servers_rewrites_run_once_where_no_location_matches() {
    let server = |name: &str, line: &str| {
        format!(
            "server {{ listen 127.0.0.1:{{port}}; server_name {name}; root .; {line}
                rewrite ^/(.*)$ /v1-$1; location /other/ {{ }} }}"
        )
    };
    let servers = server("plain.test", "") + &server("module.test", "vestibule off;");
    let stack = site().http(&servers).start().await;
    std::fs::write(stack.nginx.directory().join("v1-file"), "text").unwrap();
    for host in ["plain.test", "module.test"] {
        let request = format!("GET /file HTTP/1.1\r\nHost: {host}\r\n\r\n");
        let reply = raw_request(stack.nginx.address(), request).await;
        assert_eq!(reply.expect(200).text(), "text");
    }
}

#[tokio::test]
async fn the_text_of_a_return_stays_out_of_the_answer_if_only_its_status_is_asked_for() {
    let stack = site()
        .location("auth_request /licence;")
        .server("location = /licence { internal; return 200 granted; }")
        .start()
        .await;
    let seen = stack.signed_in(ADA).await.get("/").await.expect(200).echo();
    assert_eq!(seen.header("x-user-email"), Some(ADA));
}

#[tokio::test]
async fn an_event_source_is_told_to_retry_in_an_outage_even_where_a_return_answers() {
    let stack = site()
        .server("location = /text { return 200 secret; }")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    stack.vestibule().kill().await;
    let reply = ada.get("/text").header("accept", "text/event-stream").await;
    assert_eq!(reply.expect(200).text(), "retry: 5000\n\n");
}

#[tokio::test]
async fn a_refused_include_stays_refused_beside_one_of_the_pages_own_resource() {
    let stack = (site().set("VESTIBULE_MEMBER_FUNCTION", "public.member_role"))
        .server(
            r#"location ~ ^/doc/(?<vestibule_resource>\w+)/page {
                vestibule on=doc; ssi on; ssi_types *; root .; try_files /page =404;
            }
            location ~ ^/doc/(?<vestibule_resource>\w+)/ { vestibule on=doc; proxy_pass http://app; }"#,
        )
        .start()
        .await;
    let page =
        r#"<!--# include virtual="/doc/other/echo" --><!--# include virtual="/doc/own/echo" -->"#;
    std::fs::write(stack.nginx.directory().join("page"), page).unwrap();
    let function = "create function public.member_role(uuid, kind text, id text) returns text
        language sql as $$ select 'reader' where id = 'own' $$;
        grant usage on schema public to vestibule_service";
    let owner = stack.database.connect(Role::Owner).await;
    owner.batch_execute(function).await.unwrap();
    let ada = stack.signed_in(ADA).await;
    ada.get("/doc/other/echo").await.expect(403);
    let text = ada.get("/doc/own/page").await.expect(200).text();
    assert!(
        text.contains("/doc/own/echo") && !text.contains("/doc/other/echo"),
        "{text}"
    );
}

#[tokio::test]
async fn a_network_that_needs_no_login_for_a_page_needs_one_for_its_include() {
    let stack = site()
        .server("location = /page { satisfy any; allow all; root .; ssi on; ssi_types *; }")
        .start()
        .await;
    let page = r#"<!--# include virtual="/echo" -->"#;
    std::fs::write(stack.nginx.directory().join("page"), page).unwrap();
    let text = stack.visitor().get("/page").await.expect(200).text();
    assert!(text.contains("403 Forbidden"), "{text}");
}

#[tokio::test]
async fn a_user_outside_the_allowed_network_gets_our_refusal() {
    let stack = site()
        .location("satisfy any; allow 192.0.2.1; deny all; vestibule role=admin;")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    let page = ada.navigate("/").await.expect(403).text();
    assert!(page.contains(ADA), "{page}");
}

#[tokio::test]
async fn a_servers_auth_request_leaves_our_pages_alone() {
    let stack = site()
        .server("auth_request /licence; location = /licence { internal; proxy_pass http://app; }")
        .start()
        .await;
    stack.signed_in(ADA).await.get("/").await.expect(200);
}

#[tokio::test]
async fn a_servers_mirror_gets_no_password() {
    let stack = site()
        .server(
            "mirror /copy; location = /copy { internal; vestibule off; proxy_pass http://app; }",
        )
        .start()
        .await;
    // nginx takes a connection's next request only when the mirror of the last has answered.
    let mut connection = kit::RawConnection::open(stack.nginx.address()).await;
    let host = stack.nginx.address();
    for _ in 0..2 {
        let request = format!("GET /auth/login HTTP/1.1\r\nHost: {host}\r\n\r\n");
        connection.request(request).await.expect(200);
    }
    assert_eq!(stack.app.requests(), 0);
}

#[tokio::test]
async fn a_server_that_hides_its_apps_headers_leaves_ours() {
    let stack = site()
        .server("proxy_hide_header Content-Security-Policy;")
        .start()
        .await;
    let page = stack.visitor().navigate("/auth/login").await.expect(200);
    assert!(page.header("content-security-policy").is_some());
}

#[tokio::test]
async fn a_client_that_the_server_turns_away_gets_its_error_page_and_not_ours() {
    let stack = site()
        .server(
            "if ($http_x_banned) { return 403; }
            error_page 403 @banned;
            location @banned { return 403 banned; }",
        )
        .start()
        .await;
    let request = stack.visitor().get("/auth/login");
    let reply = request.header("x-banned", "1").await;
    assert_eq!(reply.expect(403).text(), "banned");
}

#[tokio::test]
async fn each_of_many_internal_redirects_has_a_check_of_its_own() {
    let hop = |it: u8| format!("location = /{it} {{ try_files /none /{}; }}", it + 1);
    let stack = site()
        .server(&(1..9).map(hop).collect::<String>())
        .server("location = /9 { vestibule role=admin; proxy_pass http://app; }")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    for first in 1..=9 {
        ada.get(&format!("/{first}")).await.expect(403);
    }
}
