//! Each provider gets what it needs, from a stand-in that refuses as the real ones do.

use kit::{Browser, Cli, Stack, StackBuilder, eventually};
use standin::Endpoint;

use super::{World, known_as};

async fn with_providers(builder: StackBuilder, on: &[&str]) -> World {
    let mut world = World::on_standin(builder).await;
    let on = on.iter().map(|&name| name.to_owned()).collect();
    world
        .stack
        .standin
        .configure(|options| options.providers = on);
    // It may have read the project's settings already.
    world.stack.instances[0].restart().await;
    world
}

#[tokio::test]
async fn keycloak_and_microsoft_need_no_setting_and_workos_is_not_offered_without_one() {
    let world = with_providers(Stack::builder(), &["keycloak", "azure", "workos"]).await;
    for provider in ["keycloak", "azure"] {
        let (ada, visitor) = (world.new_address(), world.stack.visitor());
        let start = format!("/auth/oauth/{provider}");
        let callback = world.callback_from_provider(&visitor, &start, &ada).await;
        visitor.navigate(&callback).await.expect(303);
        assert_eq!(known_as(&visitor).await, Some(ada));
    }
    let visitor = world.stack.visitor();
    visitor.navigate("/auth/oauth/workos").await.expect(404);
}

#[tokio::test]
async fn named_providers_sign_in_with_their_labels_scopes_and_parameters() {
    let named = "x, workos?connection=conn_1, custom:acme?label=R%26D <Lab>&scopes=email groups&prompt=login";
    let builder = Stack::builder().set("VESTIBULE_PROVIDERS", named);
    let world = with_providers(builder, &["x", "workos", "custom:acme"]).await;
    let browser = Browser::without_javascript().await;

    for (provider, label) in [
        ("x", "X"),
        ("workos", "WorkOS"),
        ("custom:acme", "R&D <Lab>"),
    ] {
        let (ada, button) = (
            world.new_address(),
            format!("a[href*='/oauth/{provider}?']"),
        );
        eventually("the page knows the providers", async || {
            browser.open(&world.stack.url("/auth/login")).await;
            browser.has(&button).await
        })
        .await;
        assert_eq!(
            browser.text(&button).await,
            format!("Continue with {label}")
        );
        browser.follow(&button).await;
        browser.fill("#email", &ada).await;
        browser.follow("#allow").await;
        assert_eq!(browser.text("#who").await, ada);
    }

    let calls = world.stack.standin.calls(Endpoint::Provider);
    let asks_again =
        |call: &&standin::Call| call.query.get("prompt").is_some_and(|it| it == "login");
    let acme = calls
        .iter()
        .find(asks_again)
        .expect("the parameter arrives");
    assert_eq!(acme.query["scope"], "email groups");
}

#[tokio::test]
async fn x_signs_in_though_the_project_does_not_list_it_and_doctor_names_an_unknown_provider() {
    let world = World::start(Stack::builder().set("VESTIBULE_PROVIDERS", "x, custom:typo")).await;
    let standin = &world.stack.standin;
    standin.configure(|options| options.providers.push("x".into()));
    let (ada, visitor) = (world.new_address(), world.stack.visitor());

    let callback = world.callback_from_provider(&visitor, "/auth/oauth/x", &ada);
    visitor.navigate(&callback.await).await.expect(303);

    assert_eq!(known_as(&visitor).await, Some(ada));
    let report = world.stack.cli(["doctor"]).run().await.stdout;
    for line in ["begins a login with x", "refuses a login with custom:typo"] {
        assert!(report.contains(line), "{report}");
    }
}

#[tokio::test]
async fn a_provider_that_cannot_work_stops_start_up() {
    let serve = Cli::new(["serve"]).set("VESTIBULE_PROVIDERS", "x, workos");
    let problems = serve.run().await.expect_failure();
    assert!(
        problems.contains("VESTIBULE_PROVIDERS: workos needs connection"),
        "{problems}"
    );
}
