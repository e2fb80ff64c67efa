//! Social login.

use serde_json::json;
use url::Url;

use crate::client::{Auth, CHALLENGE, SITE, VERIFIER, new_email};

/// Starts a login, answers the provider's form, and returns the URL of Auth's callback.
pub async fn decide(auth: &Auth, email: &str, decision: &str) -> Url {
    let query = format!(
        "provider=keycloak&redirect_to={SITE}/back&state=mine&code_challenge={CHALLENGE}&code_challenge_method=s256"
    );
    let mut consent = auth
        .visit(format!("{}/authorize?{query}", auth.url))
        .await
        .redirect(302);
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
