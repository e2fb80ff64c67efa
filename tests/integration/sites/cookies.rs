//! What a host's cookie opens.

use kit::{Port, Traveller};
use serde_json::json;

use super::{HOST_COOKIE, STATS, WIKI, enter, location, sites, start};
use crate::login::{ADA, PASSWORD, known_as};
use crate::nginx::HAND_WRITTEN_CHECK;

#[tokio::test]
async fn it_opens_no_other_host_and_no_account_page_under_any_name() {
    let (stack, ada) = start(sites()).await;
    let wiki = enter(&ada, &stack, WIKI).await;
    let (thief, value) = (wiki.copy(), wiki.cookies()[HOST_COOKIE].clone());
    thief.set_cookie("__Host-vestibule", &value);

    for other in [stack.url_on(STATS, ""), stack.url("")] {
        for path in ["/echo", "/_vestibule/session"] {
            let request = thief.at(&other).get(path);
            request
                .header("x-forwarded-host", WIKI)
                .header("x-vestibule-server", WIKI)
                .await
                .expect(401);
        }
    }
    for page in ["/auth/account", "/auth/password", "/auth/mfa"] {
        let reply = thief.navigate(&stack.url(page)).await.expect(303);
        assert!(reply.location().contains("/auth/login"), "{page}");
    }
    assert_eq!(known_as(&thief).await.as_deref(), Some(ADA));
    let dump = stack.database.dump().await;
    assert!(!dump.contains(&value[5..]) && !stack.vestibule().log().contains(&value[5..]));
}

#[tokio::test]
async fn a_default_server_takes_no_cookie_or_link_of_a_host_that_it_does_not_name() {
    let port = Port::reserve();
    let elsewhere = format!(
        "server {{
            listen {} ssl; ssl_certificate {{certificate}}; ssl_certificate_key {{key}};
            server_name {STATS};
            include vestibule/protect.conf;
            location / {{ include vestibule/app.conf; proxy_pass http://app; }}
            {}
        }}",
        port.address(),
        location("files", "link")
    );
    let (stack, ada) = start(sites().http(&elsewhere).server(&location("files", "link"))).await;
    let wiki = enter(&ada, &stack, WIKI).await;
    let make = |url: String| wiki.post("/_vestibule/links").json(&json!({ "url": url }));
    let to_stats = || make(stack.url_on(STATS, "/files/echo"));
    to_stats().await.expect(400);
    // The site does not have this port, and the client chooses it.
    let on_other_port = to_stats().header("host", format!("{WIKI}:1"));
    on_other_port.await.expect(401);
    let link = make("/files/echo".into()).await.expect(200).json()["url"].take();
    let link = link.as_str().unwrap();
    stack.visitor().get(link).await.expect(200);

    let (origin, host) = (
        stack.url_on(WIKI, ""),
        format!("{WIKI}:{}", stack.nginx.address().port()),
    );
    let posing = wiki.at(&format!("https://{STATS}:{port}"));
    for path in ["/echo", "/_vestibule/session", &link[origin.len()..]] {
        let request = posing.get(path).header("host", &host);
        request.header("x-vestibule-server", WIKI).await.expect(401);
    }
    let page = posing
        .navigate("/echo")
        .header("host", &host)
        .await
        .expect(403);
    assert!(page.text().contains("not set up"), "{page:?}");
    stack.vestibule().logged("$vestibule_server").await;
}

#[tokio::test]
async fn a_hand_written_check_takes_no_hosts_cookie_whatever_a_client_sends() {
    let builder = sites().app_hosts(&[]).http(&format!(
        "server {{
            listen 127.0.0.1:{{port}} ssl; ssl_certificate {{certificate}}; ssl_certificate_key {{key}};
            server_name {STATS};
            location / {{ auth_request /check; proxy_pass http://app; }}
            location /check {{ {HAND_WRITTEN_CHECK} }}
        }}"
    ));
    let (stack, ada) = start(builder.set("VESTIBULE_ALLOWED_HOSTS", STATS)).await;
    // Straight at the instance, since this server does not pass /_vestibule/ on.
    let (url, host) = (
        stack.url_on(STATS, ""),
        format!("{STATS}:{}", stack.nginx.address().port()),
    );
    let (here, direct) = (ada.on(&url), stack.vestibule().url(""));
    let step = async |to: &str| {
        here.get(&to.replacen(&url, &direct, 1))
            .header("x-forwarded-host", &host)
            .await
            .expect(303)
    };
    let ask = step(&format!("{url}/_vestibule/login")).await;
    step(&ada.step(ask.location()).await).await;
    assert!(here.cookies().contains_key(HOST_COOKIE));

    let forged = here
        .get("/echo")
        .header("x-vestibule-server", STATS)
        .header("x-request-id", "1");
    forged.header("x-vestibule-files", "3 1").await.expect(401);
    here.navigate("/echo").await.expect(403);
}

#[tokio::test]
async fn other_proxies_must_name_the_host_in_the_terms_and_pass_the_hand_over_on() {
    let (stack, ada) = start(sites()).await;
    let wiki = enter(&ada, &stack, WIKI)
        .await
        .at(&stack.vestibule().url(""));
    let ask = |visitor: &kit::Visitor, terms: &str, uri: &str| {
        let request = visitor.navigate(&format!("/forward-auth{terms}"));
        request
            .header("x-forwarded-host", WIKI)
            .header("x-forwarded-uri", uri)
            .header("x-vestibule-server", WIKI)
    };
    for (terms, status) in [
        ("", 403),
        ("/host=stats.test", 403),
        ("/host=*.corp.test", 200),
        ("/host=a.test|wiki.corp.test", 200),
        ("/host=*", 500),
    ] {
        assert_eq!(ask(&wiki, terms, "/").await.status, status, "{terms}");
    }
    let stranger = stack.visitor().at(&stack.vestibule().url(""));
    ask(&stranger, "/host=wiki.corp.test", "/")
        .await
        .expect(303);
    ask(&stranger, "/host=wiki.corp.test", "/_vestibule/login")
        .await
        .expect(403);
}

#[tokio::test]
async fn an_app_host_with_the_pages_takes_no_password_and_cannot_post_to_the_login_host() {
    let builder = sites()
        .app_hosts(&[])
        .hosts(&["login.corp.test", WIKI])
        .set("VESTIBULE_ALLOWED_HOSTS", WIKI);
    let (stack, ada) = start(builder.server(&format!("set $vestibule_server {WIKI};"))).await;
    let (wiki, at_login) = (enter(&ada, &stack, WIKI).await, ada.on(&stack.url("")));

    let refused = Traveller::default()
        .on(&stack.url_on(WIKI, ""))
        .try_login(ADA, PASSWORD)
        .await;
    assert!(refused.expect(403).text().contains(&stack.url("")));
    wiki.submit("/auth/account", &[("device", "others")])
        .await
        .expect(403);
    let account = ada
        .open(&stack.url_on(WIKI, "/auth/account?redirect_to=/back&a=1"))
        .await;
    assert!(
        account.url().starts_with(&stack.url("/auth/account?")) && account.url().ends_with("&a=1")
    );
    assert!(
        account
            .reply
            .expect(200)
            .text()
            .contains(&stack.url_on(WIKI, "/back"))
    );
    assert_eq!(
        wiki.get("/auth/session").await.expect(200).json()["email"],
        ADA
    );

    // A sibling's POST carries the session cookie.
    let sibling = at_login.clone().with_origin(&stack.url_on(WIKI, ""));
    sibling.try_login(ADA, PASSWORD).await.expect(403);
    sibling.submit("/auth/logout", &[]).await.expect(403);

    wiki.logout().await;
    assert!(!wiki.cookies().contains_key(HOST_COOKIE));
    assert_eq!(known_as(&at_login).await, None);
}
