//! Social login.

use serde_json::json;
use url::Url;

use crate::answer::{Redirect, keys};
use crate::client::{Auth, CHALLENGE, SITE, VERIFIER, new_email};

/// Starts a login. `provider` is its name, and any further parameters.
async fn authorize(auth: &Auth, provider: &str) -> Redirect {
    let query = format!(
        "provider={provider}&redirect_to={SITE}/back&state=mine&code_challenge={CHALLENGE}&code_challenge_method=s256"
    );
    auth.visit(format!("{}/authorize?{query}", auth.url))
        .await
        .redirect(302)
}

pub async fn decide(auth: &Auth, email: &str, decision: &str) -> Url {
    decide_at(auth, "keycloak&scopes=openid", email, decision).await
}

/// Starts a login, answers the provider's form, and returns the URL of Auth's callback.
async fn decide_at(auth: &Auth, provider: &str, email: &str, decision: &str) -> Url {
    let mut consent = authorize(auth, provider).await;
    assert_ne!(consent.query["state"], "mine");
    assert!(
        auth.visit(&consent.url)
            .await
            .ok()
            .raw
            .contains(&consent.query["state"])
    );
    consent
        .url
        .query_pairs_mut()
        .extend_pairs([("email", email), ("decision", decision)]);
    auth.visit(consent.url).await.redirect(302).url
}

#[tokio::test]
async fn a_stranger_gets_an_account_and_a_code_but_no_state() {
    let auth = Auth::start();
    let email = new_email();
    let back = auth
        .visit(decide(&auth, &email, "allow").await)
        .await
        .redirect(302);
    assert_eq!((back.page, back.query.len()), (format!("{SITE}/back"), 1));

    let session = auth.exchange(&back.query["code"], VERIFIER).await.ok();
    assert_eq!(session.methods(), ["oauth"]);
    assert!(!session.text("provider_token").is_empty());
    let claims = session.claims();
    assert_eq!(claims["email"], email);
    assert_eq!(
        claims["app_metadata"],
        json!({"provider": "keycloak", "providers": ["keycloak"]})
    );
    assert_eq!(
        claims["user_metadata"]["full_name"].as_str(),
        email.split('@').next()
    );
}

#[tokio::test]
async fn a_known_address_joins_its_account() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let back = auth
        .visit(decide(&auth, &user.email, "allow").await)
        .await
        .redirect(302);
    let claims = auth.exchange(&back.query["code"], VERIFIER).await.claims();
    assert_eq!(claims["sub"], user.id);
    assert_eq!(
        claims["app_metadata"],
        json!({"provider": "email", "providers": ["email", "keycloak"]})
    );
}

#[tokio::test]
async fn a_refusal_at_the_provider_comes_back_without_an_error_code() {
    let auth = Auth::start();
    let back = auth
        .visit(decide(&auth, "", "deny").await)
        .await
        .redirect(302);
    assert_eq!(back.page, format!("{SITE}/back"));
    for part in [back.query, back.fragment] {
        assert_eq!(
            [&part["error"], &part["error_description"]],
            ["access_denied", "The user denied the request"]
        );
        assert_eq!(part.get("error_code"), None);
    }
}

#[tokio::test]
async fn a_banned_user_comes_back_with_an_error_code() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    auth.edit(&user, json!({"ban_duration": "1h"})).await;
    let back = auth
        .visit(decide(&auth, &user.email, "allow").await)
        .await
        .redirect(302);
    assert_eq!(
        [&back.query["error"], &back.query["error_code"]],
        ["access_denied", "user_banned"]
    );
}

#[tokio::test]
async fn a_bad_state_leads_to_the_site_instead() {
    let auth = Auth::start();
    let used = decide(&auth, &new_email(), "allow").await;
    auth.visit(&used).await.redirect(302);
    for (url, code) in [
        (used.into(), "flow_state_already_used"),
        (
            format!("{}/callback?code=x", auth.url),
            "bad_oauth_callback",
        ),
        (
            format!("{}/callback?code=x&state=nonsense", auth.url),
            "bad_oauth_state",
        ),
    ] {
        let back = auth.visit(url).await.redirect(303);
        assert_eq!(
            (back.page, back.query["error_code"].as_str()),
            (format!("{SITE}/"), code)
        );
    }
}

#[tokio::test]
async fn a_provider_that_is_off_is_refused_in_json() {
    let auth = Auth::start();
    for provider in ["github", "nonsense"] {
        auth.get(&format!("/authorize?provider={provider}"))
            .await
            .assert_refused(400, "validation_failed");
    }
}

#[tokio::test]
async fn scopes_are_added_to_the_providers_own() {
    let auth = Auth::start();
    for (query, scope) in [
        ("keycloak", Some("profile email")),
        (
            "keycloak&scopes=openid,groups",
            Some("profile email openid groups"),
        ),
        ("azure", Some("openid")),
        ("azure&scopes=email+profile", Some("openid email profile")),
        (
            "x",
            Some("users.email tweet.read users.read offline.access"),
        ),
        ("workos&scopes=email", None),
    ] {
        let sent = authorize(&auth, query).await.query;
        assert_eq!(sent.get("scope").map(String::as_str), scope, "{query}");
    }
}

#[tokio::test]
async fn other_parameters_reach_the_provider_unless_they_are_auths_own() {
    let auth = Auth::start();
    let query = "workos&connection=conn_1&workos_provider=GoogleOAuth&client_id=mine&State=mine";
    let sent = authorize(&auth, query).await.query;
    assert_eq!(
        keys(&json!(sent)),
        "client_id connection provider redirect_to redirect_uri response_type state"
    );
    assert_eq!(
        [&sent["connection"], &sent["provider"]],
        ["conn_1", "GoogleOAuth"]
    );
    assert_ne!(sent["client_id"], "mine");
}

#[tokio::test]
async fn a_login_fails_without_what_its_provider_needs() {
    let auth = Auth::start();
    for (provider, error) in [
        ("keycloak", "server_error"),
        ("workos", "invalid_connection_selector"),
    ] {
        let callback = decide_at(&auth, provider, &new_email(), "allow").await;
        assert_eq!(
            auth.visit(callback).await.redirect(302).query["error"],
            error
        );
    }
}

#[tokio::test]
async fn workos_with_a_connection_and_the_unlisted_x_sign_in() {
    let auth = Auth::start();
    assert_eq!(auth.get("/settings").await.body["external"].get("x"), None);
    for (provider, query) in [("workos", "workos&connection=conn_1"), ("x", "x")] {
        let callback = decide_at(&auth, query, &new_email(), "allow").await;
        let back = auth.visit(callback).await.redirect(302);
        let claims = auth.exchange(&back.query["code"], VERIFIER).await.claims();
        assert_eq!(claims["app_metadata"]["provider"], provider);
    }
}
