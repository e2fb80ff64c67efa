//! A new password shuts out whoever has a copy of the owner's own cookies.

use kit::{Stack, Traveller, eventually};
use serde_json::json;
use standin::Endpoint;

use super::{NEW_PASSWORD, PASSWORD, World, known_as};

const CHANGE: &[(&str, &str)] = &[("current_password", PASSWORD), ("password", NEW_PASSWORD)];
const LINKS: &str = "location /files/ {
    auth_request /_vestibule/verify/link;
    include vestibule/app.conf;
    proxy_pass http://app;
}";

#[tokio::test]
async fn a_change_and_a_recovery_end_copies_of_the_cookie_and_its_links_on_every_instance() {
    let world = World::start(Stack::builder().instances(2).server(LINKS)).await;
    for (by_mail, typed) in [(false, CHANGE), (true, &CHANGE[1..])] {
        let ada = world.add_user().await;
        let owner = world.signed_in(&ada).await;
        if by_mail {
            let mail = world.mail_from(&owner, "/auth/recover", &ada).await;
            world.confirm(&owner, &mail).await.expect(303);
        }
        let wish = json!({ "url": "/files/echo" });
        let link = owner.post("/auth/links").json(&wish).await.expect(200);
        let link = link.json()["url"].as_str().unwrap().to_owned();
        let thief = owner.copy();
        assert_eq!(known_as(&thief).await.as_ref(), Some(&ada));
        world.stack.visitor().get(&link).await.expect(200);

        owner.submit("/auth/password", typed).await.expect(303);

        assert_ne!(owner.session_cookie(), thief.session_cookie());
        for instance in &world.stack.instances {
            let (thief, owner) = (thief.at(&instance.url("")), owner.at(&instance.url("")));
            eventually("the copy is refused", async || {
                thief.get("/verify").await.status == 401
            })
            .await;
            owner.get("/verify").await.expect(200);
        }
        world.stack.visitor().get(&link).await.expect(401);
    }
    assert_eq!(world.audited("event = 'step_up'").await, 0);
}

#[tokio::test]
async fn an_app_host_signs_the_owner_in_again_and_refuses_a_copy_of_its_cookie() {
    let builder = Stack::builder()
        .tls()
        .hosts(&["login.corp.test"])
        .app_hosts(&["stats.test"])
        .set("VESTIBULE_REMEMBER_ME", "30d");
    let world = World::start(builder).await;
    let (ada, browser) = (world.add_user().await, Traveller::default());
    let at_login = browser.on(&world.stack.url(""));
    let page = world.stack.url_on("stats.test", "/echo");
    let typed = [("email", &*ada), ("password", PASSWORD), ("remember", "on")];
    at_login.submit("/auth/login", &typed).await.expect(303);
    browser.open(&page).await.reply.expect(200);
    let thief = browser.on(&page).copy();

    let changed = at_login.submit("/auth/password", CHANGE).await.expect(303);

    let cookie = changed.set_cookie("__Host-vestibule").expect("a new id");
    assert!(cookie.contains("Max-Age=259"), "{cookie}");
    let echo = browser.open(&page).await.reply.expect(200).echo();
    assert_eq!(echo.header("x-user-email"), Some(&*ada));
    assert_eq!(known_as(&thief).await, None);
}

#[tokio::test]
async fn a_session_that_could_not_get_a_new_id_ends() {
    let world = World::on_standin(Stack::builder().relayed()).await;
    let owner = world.signed_in(&world.add_user().await).await;
    let (thief, postgres) = (owner.copy(), world.stack.relay(0));

    let gate = world.stack.standin.hold_after(Endpoint::UpdateUser);
    let change = owner.submit("/auth/password", CHANGE).into_future();
    let (reply, ()) = tokio::join!(change, async {
        gate.arrived().await;
        postgres.cut();
        gate.release();
    });
    reply.expect(503);
    postgres.restore();

    eventually("the copy is refused", async || {
        thief.get("/echo").await.status == 401
    })
    .await;
}
