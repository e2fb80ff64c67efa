//! Social login, and return URLs on their way through Supabase.

use kit::Stack;

use super::{World, assert_says, encoded, follow, known_as};

const START: &str = "/auth/oauth/keycloak";

#[tokio::test]
async fn only_the_browser_that_began_can_finish_and_only_once() {
    let world = World::start(Stack::builder()).await;
    let (ada, own, other) = (
        world.new_address(),
        world.stack.visitor(),
        world.stack.visitor(),
    );
    let callback = world.callback_from_provider(&own, START, &ada).await;
    let others_callback = world
        .callback_from_provider(&other, START, &world.new_address())
        .await;
    let flow = |url: &str| url.split("flow=").nth(1).unwrap()[..8].to_owned();

    for url in [
        callback.clone(),
        callback.replace(&flow(&callback), &flow(&others_callback)),
    ] {
        assert_says(
            &other.navigate(&url).await.expect(400),
            "began in another browser",
        );
    }
    assert_eq!(known_as(&other).await, None);

    let copy = own.copy();
    own.navigate(&callback).await.expect(303);
    assert_eq!(known_as(&own).await, Some(ada));
    own.logout().await;
    copy.navigate(&callback).await.expect(401);
    copy.navigate(&callback).await.expect(400);
    assert_eq!(
        world
            .audited("event = 'login' and detail = 'social keycloak'")
            .await,
        1
    );
}

#[tokio::test]
async fn tabs_keep_their_own_long_return_urls_and_the_cookie_stays_small() {
    let world = World::start(Stack::builder()).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let long = |tab: &str, pairs| format!("/{tab}?{}", "a=%2F&".repeat(pairs));
    let start = |target: &str| format!("{START}?redirect_to={}", encoded(target));
    for _ in 0..30 {
        visitor
            .navigate(&start(&long("abandoned", 480)))
            .await
            .expect(303);
    }
    visitor
        .submit(
            "/auth/magic",
            &[("email", &ada), ("redirect_to", &long("mail", 240))],
        )
        .await
        .expect(200);
    let mut tabs = vec![(
        world.unedited_link(&world.next_mail(&ada).await),
        long("mail", 240),
    )];
    for (asked, kept) in [
        (long("one", 240), long("one", 240)),
        (long("two", 480), "/two".into()),
        ("https://x.test/".into(), "/".into()),
    ] {
        tabs.push((
            world
                .callback_from_provider(&visitor, &start(&asked), &ada)
                .await,
            kept,
        ));
    }
    assert!(visitor.cookies()["vestibule-login"].len() < 2500);

    for (url, kept) in tabs {
        let mut reply = visitor.navigate(&url).await.expect(303);
        if reply.location().contains("/auth/callback") {
            reply = visitor.navigate(reply.location()).await.expect(303);
        }
        assert_eq!(reply.location(), kept);
    }
}

#[tokio::test]
async fn a_provider_that_is_off_is_not_found() {
    let world = World::start(Stack::builder()).await;
    for provider in ["github", "email", "keycloak%26scopes=x"] {
        world
            .stack
            .visitor()
            .navigate(&format!("/auth/oauth/{provider}"))
            .await
            .expect(404);
    }
}

#[tokio::test]
async fn a_providers_words_stay_text_and_reach_only_the_browser_that_went_there() {
    let world = World::start(Stack::builder()).await;
    let visitor = world.stack.visitor();
    let authorize = visitor.navigate(START).await;
    let flow = &authorize.location().split("flow%3D").nth(1).unwrap()[..8];
    let refusal = format!(
        "/auth/callback?flow={flow}&error=x&error_description={}",
        encoded("<b>Call us</b>")
    );

    let strangers = world.stack.visitor().navigate(&refusal).await.expect(400);
    let own = follow(&visitor, visitor.navigate(&refusal).await)
        .await
        .expect(403);

    assert!(!strangers.text().contains("Call us"));
    assert_says(&own, "&#60;b&#62;Call us");
}
