//! `link`: what a link opens, for whom, and for how long.

mod appended;
mod clients;
mod making;
mod misdirected;

use std::time::Duration;

use kit::{Method, Stack, Visitor, eventually, repository};
use serde_json::{Value, json};
use standin::claims_of;

use super::{
    ADA, as_owner, guarding, log_ada_in,
    members::{APOLLO, GEMINI, with_projects},
    passed, path, user,
};

async fn link_for(maker: &Visitor, body: Value) -> String {
    let made = maker.post("/auth/links").json(&body).await.expect(200);
    made.json()["url"].as_str().unwrap().to_owned()
}

pub(super) async fn link_to(maker: &Visitor, url: &str) -> String {
    link_for(maker, json!({ "url": url })).await
}

fn secret_of(link: &str) -> &str {
    link.split_once("vestibule_link=").unwrap().1
}

/// Asks one instance, as Caddy does.
async fn status_on(stack: &Stack, instance: usize, link: &str) -> u16 {
    let (host, uri) = link["http://".len()..].split_once('/').unwrap();
    let request = stack.instances[instance]
        .visitor()
        .get("/forward-auth/link");
    let request = request
        .header("x-forwarded-method", "GET")
        .header("x-forwarded-host", host)
        .header("x-forwarded-uri", format!("/{uri}"));
    request.await.status
}

#[tokio::test]
async fn a_link_only_fetches_one_url_on_one_host() {
    const OPEN: &str = "optional,link";
    let stack = guarding(&["link", OPEN, "token"])
        .set("VESTIBULE_ACCESS_TOKEN_HEADER", true)
        .hosts(&["a.corp.test", "b.corp.test"])
        .server(r#"set $vestibule_server "a.corp.test b.corp.test";"#)
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "b.corp.test, a.corp.test:1")
        .set("VESTIBULE_SIGNED_IDENTITY", "true")
        .set("VESTIBULE_LOG_LEVEL", "trace")
        .start()
        .await;
    let (ada, holder) = (stack.signed_in(ADA).await, stack.visitor());
    let link = link_to(&ada, "/link/echo?a=1&b=%2F").await;
    let secret = secret_of(&link);
    let plain = stack.url("/link/echo?a=1&b=%2F");
    assert_eq!(link, format!("{plain}&vestibule_link={secret}"));

    let own = ada.get(&plain).await.expect(200).echo();
    let held = holder.get(&link).await.expect(200).echo();
    assert_eq!(held.header("x-vestibule-caller"), Some("link"));
    assert_eq!(held.header("x-user-id"), own.header("x-user-id"));
    assert!(own.header("x-access-token").is_some() && held.header("x-access-token").is_none());
    let [own, held] = [own, held].map(|it| claims_of(it.header("x-vestibule-identity").unwrap()));
    assert_eq!(
        [&own["caller"], &held["caller"]],
        [&Value::Null, &json!("link")]
    );
    assert_eq!(own["sub"], held["sub"]);
    holder.request(Method::HEAD, &link).await.expect(200);
    assert!(holder.cookies().is_empty());

    for method in [Method::POST, Method::PUT, Method::DELETE, Method::OPTIONS] {
        holder.request(method, &link).await.expect(401);
    }
    holder.get(&link).websocket().await.unwrap_err().expect(401);
    let open = link_to(&ada, &path(OPEN)).await;
    assert!(passed(holder.get(&open).await, "x-user-id").is_some());
    assert_eq!(passed(holder.post(&open).await, "x-user-id"), None);
    assert!(passed(ada.post(&open).await, "x-access-token").is_some());

    for other in [
        link.replace("a=1", "a=2"),
        link.replace("a=1&", ""),
        link.replace("a=1", "a=1&c=3"),
        link.replace("%2F", "/"),
        link.replace("/link/", "/link//"),
        link.replace("a.corp", "b.corp"),
        link_to(&ada, "/echo").await,
        link_to(&ada, &path("token")).await,
        link_to(&ada, "http://a.corp.test:1/link/echo")
            .await
            .replace("http://a.corp.test:1", &stack.url("")),
    ] {
        assert_eq!(holder.get(&other).await.status, 401, "{other}");
        assert_eq!(passed(ada.get(&other).await, "x-vestibule-caller"), None);
    }
    let there = stack.url_on("b.corp.test", "");
    for made in [
        link_to(&ada, &format!("{there}/link/echo")).await,
        link_to(&ada.at(&there), "/link/echo").await,
    ] {
        assert!(made.starts_with(&there));
        holder.get(&made).await.expect(200);
    }

    let login = holder.navigate(&link.replace("a=1&b=%2F", "a=2")).await;
    assert!(login.expect(303).location().ends_with("echo%3Fa%3D2"));
    for text in [secret, &format!("vst1.{secret}"), &format!("vsk1.{secret}")] {
        let thief = stack.visitor();
        for name in ada.cookies().keys() {
            thief.set_cookie(name, text);
        }
        let bearing = thief.get(&path("token"));
        let bearing = bearing.header("authorization", format!("Bearer {text}"));
        bearing.await.expect(401);
    }
    let again = holder.post(&format!("/auth/links?vestibule_link={secret}"));
    again.json(&json!({ "url": "/echo" })).await.expect(401);

    let look_ups = || ["read_session", "peek_session"].map(|name| stack.database.calls(name));
    let before = look_ups();
    for length in [0, 1, 40, secret.len()] {
        let made_up = link.replace(secret, &"A".repeat(length));
        holder.get(&made_up).await.expect(401);
    }
    assert_eq!(look_ups(), before);
    assert!(!stack.vestibule().log().contains(secret));
    assert!(!stack.database.dump().await.contains(secret));
}

#[tokio::test]
async fn a_link_passes_as_far_as_its_maker_does_now() {
    const TERMS: [&str; 5] = [
        "link,role=viewer",
        "link,role=admin",
        "link,group=staff",
        "link,mfa",
        "link,limit=few",
    ];
    let builder = guarding(&TERMS).set("VESTIBULE_QUOTAS", "few=2/1h").server(
        "location ~ ^/shared/(?<vestibule_resource>[^/]+)/ {
            auth_request /_vestibule/verify/on=project,link;
            include vestibule/app.conf;
            proxy_pass http://app;
        }",
    );
    let (stack, id) = with_projects(builder).await;
    let claims = json!({ "role": "admin", "groups": ["staff"] });
    stack
        .standin
        .edit_user(id, |user| user.app_metadata = claims);
    let (ada, holder) = (log_ada_in(&stack).await, stack.visitor());
    let projects = [APOLLO, GEMINI].map(|id| format!("/shared/{id}/echo"));
    let mut links = Vec::new();
    for url in TERMS.map(path).iter().chain(&projects) {
        links.push(link_to(&ada, url).await);
    }
    let statuses = async || {
        let mut statuses = Vec::new();
        for link in &links {
            statuses.push(holder.get(link).await.status);
        }
        statuses
    };
    assert_eq!(statuses().await, [200, 200, 200, 403, 200, 200, 403]);
    ada.get(&path(TERMS[4])).await.expect(200);
    ada.get(&path(TERMS[4])).await.expect(429);

    let claims = json!({ "role": "viewer" });
    stack
        .standin
        .edit_user(id, |user| user.app_metadata = claims);
    let demote = format!("delete from project_members; select vestibule.reload_user('{id}')");
    as_owner(&stack, &demote).await;
    let is_demoted = async || statuses().await == [200, 403, 403, 403, 429, 403, 403];
    eventually("the links follow their maker", is_demoted).await;

    let bob = stack.signed_in_as(user("bob@example.com", "admin")).await;
    for (link, email) in links.iter().zip([ADA, "bob@example.com"]) {
        assert_eq!(passed(bob.get(link).await, "x-user-email").unwrap(), email);
    }
}

#[tokio::test]
async fn a_link_ends_at_its_time_or_with_its_makers_session_and_does_not_prolong_that() {
    let stack = guarding(&["link"])
        .instances(2)
        .relayed()
        .set("VESTIBULE_IDLE_TIMEOUT", "5s")
        .set("VESTIBULE_OUTAGE_GRACE", "0")
        .start()
        .await;
    let (url, ada) = (path("link"), stack.signed_in(ADA).await);
    let brief = link_for(&ada, json!({ "url": url, "expires_in": 1 })).await;
    let link = link_to(&ada, &url).await;
    tokio::time::sleep(Duration::from_secs(1)).await;
    for instance in 0..2 {
        assert_eq!(status_on(&stack, instance, &brief).await, 401);
        assert_eq!(status_on(&stack, instance, &link).await, 200);
    }
    let idles_out = async || status_on(&stack, 0, &link).await == 401;
    eventually("the maker's session idles out", idles_out).await;
    ada.get("/echo").await.expect(401);

    let ada = log_ada_in(&stack).await;
    let link = link_to(&ada, &url).await;
    for instance in 0..2 {
        assert_eq!(status_on(&stack, instance, &link).await, 200);
    }
    ada.logout().await;
    for instance in 0..2 {
        let is_dead = async || status_on(&stack, instance, &link).await == 401;
        eventually("the instance hears of the logout", is_dead).await;
    }
    let ada = log_ada_in(&stack).await;
    assert_eq!(status_on(&stack, 0, &link).await, 401);

    let link = link_to(&ada, &url).await;
    stack.relay(0).cut();
    let is_outage = async || status_on(&stack, 0, &link).await == 503;
    eventually("the instance misses Postgres", is_outage).await;
    let making = ada.post(&stack.instances[0].url("/auth/links"));
    making.json(&json!({ "url": url })).await.expect(503);
}

#[tokio::test]
async fn a_link_opens_behind_the_released_nginx_files() {
    let released = repository().join("tests/released/nginx");
    let stack = guarding(&["link"]).nginx_files(released).start().await;
    let link = link_to(&stack.signed_in(ADA).await, &path("link")).await;
    let caller = passed(stack.visitor().get(&link).await, "x-vestibule-caller");
    assert_eq!(caller.as_deref(), Some("link"));
}
