//! Where a login or a logout ends.

use kit::{Stack, raw_request};

use super::{ADA, Form, PASSWORD, known_as, target, with_ada};

fn many_logins() -> kit::StackBuilder {
    Stack::builder().set("VESTIBULE_LIMIT_SESSIONS", "100/1h")
}

/// Opens exactly `uri` signed out, mistypes the password, logs in, and gives the URL that follows.
async fn flow_from(stack: &Stack, uri: &str) -> String {
    let address = stack.nginx.address();
    let request = format!("GET {uri} HTTP/1.1\r\nHost: {address}\r\nAccept: text/html\r\n\r\n");
    let turned_away = raw_request(address, request).await.expect(303);
    let visitor = stack.visitor();
    let form = Form::open(&visitor, turned_away.location()).await;
    let again = Form(form.submit(&visitor, ADA, "typo").await.expect(401));
    target(
        stack,
        &again.submit(&visitor, ADA, PASSWORD).await.expect(303),
    )
}

#[tokio::test]
async fn a_deep_link_survives_a_typo_byte_for_byte() {
    let stack = with_ada(many_logins().set("VESTIBULE_LIMIT_FAILURES", "50/1m")).await;

    for uri in [
        "/p?a=1&b=2",
        "/a%20b/c%2Fd/%25?q=a+b%26c%3Dd&r=%2525",
        "/caf%C3%A9/%c3%a9?latin=%E9&broken=%zz%",
        "/p;v=1//q?next=https://x.test/?a=b&redirect_to=//x.test",
        "/o'neil?name=o'neil&list[]=1&json={a}|^`",
        "/p?",
    ] {
        assert_eq!(flow_from(&stack, uri).await, stack.url(uri));
    }
}

#[tokio::test]
async fn a_long_url_is_kept_and_one_too_long_to_carry_falls_back_to_its_path() {
    let stack = with_ada(Stack::builder()).await;

    let long = format!("/report?state={}", "a".repeat(5500));
    assert_eq!(flow_from(&stack, &long).await, stack.url(&long));

    let too_long = format!("/report?state={}", "%2C".repeat(2400));
    assert_eq!(flow_from(&stack, &too_long).await, stack.url("/report"));

    let long_path = format!("/{}", "a".repeat(7500));
    assert_eq!(flow_from(&stack, &long_path).await, stack.url("/"));
}

#[tokio::test]
async fn a_foreign_return_url_gives_the_default_page_at_login_and_logout() {
    let stack = with_ada(many_logins().tls().hosts(&["app.test"])).await;
    let port = stack.nginx.address().port();
    let ada = stack.visitor();

    for url in [
        "//x.test",
        "/\\x.test",
        "/\t/x.test",
        "\\\\x.test",
        "/\r\nSet-Cookie: a=1",
        "https://app.test@x.test",
        "https://notapp.test",
        "javascript:alert(1)",
        &stack.url("@x.test"),
        &stack.url_on("notapp.test", "/"),
        &stack.url_on("app.test.x.test", "/"),
        &format!("http://app.test:{port}/"),
        "https://app.test:1/",
    ] {
        let login = ada.login_to(ADA, PASSWORD, url).await;
        assert_eq!(target(&stack, &login), stack.url("/"), "{url:?}");

        let plain = ada.copy().logout().await;
        let logout = ada
            .submit("/auth/logout", &[("redirect_to", url)])
            .await
            .expect(303);
        assert_eq!(logout.location(), plain.location(), "{url:?}");
    }
}

#[tokio::test]
async fn a_return_url_on_the_site_is_followed_at_login_and_logout() {
    let stack = with_ada(Stack::builder()).await;
    let ada = stack.visitor();

    for url in ["/next?a=1", &stack.url("/next?a=1")] {
        let login = ada.login_to(ADA, PASSWORD, url).await;
        assert_eq!(target(&stack, &login), stack.url("/next?a=1"));
        let logout = ada
            .submit("/auth/logout", &[("redirect_to", url)])
            .await
            .expect(303);
        assert_eq!(target(&stack, &logout), stack.url("/next?a=1"));
    }
}

#[tokio::test]
async fn two_tabs_submitted_in_either_order_end_at_their_own_urls() {
    let stack = with_ada(Stack::builder()).await;

    for order in [[0, 1], [1, 0]] {
        let (ada, paths) = (stack.visitor(), ["/first", "/second"]);
        let tabs = [
            Form::open(&ada, paths[0]).await,
            Form::open(&ada, paths[1]).await,
        ];
        for tab in order {
            let reply = tabs[tab].submit(&ada, ADA, PASSWORD).await.expect(303);
            assert_eq!(target(&stack, &reply), stack.url(paths[tab]));
        }
        assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
    }
}

#[tokio::test]
async fn a_form_that_outlived_its_cookie_still_ends_at_its_url() {
    let stack = with_ada(Stack::builder()).await;
    let last_night = Form::open(&stack.visitor(), "/echo?a=1&b=2").await;
    let ada = stack.visitor();

    let reply = last_night.submit(&ada, ADA, PASSWORD).await;

    let seen = super::follow(&ada, reply).await.expect(200).echo();
    assert_eq!(seen.uri, "/echo?a=1&b=2");
    assert_eq!(seen.header("x-user-email"), Some(ADA));
}
