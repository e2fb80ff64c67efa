//! Company SSO.

use reqwest::Method;
use serde_json::json;
use standin::{claims_of, saml_post};
use url::Url;

use crate::answer::{Answer, Redirect, keys};
use crate::client::{Auth, CHALLENGE, PASSWORD, SITE, VERIFIER, new_email};
use crate::variant::Variant;

struct Company {
    id: String,
    domain: String,
    login_page: String,
}

fn with_saml() -> Auth {
    let mut auth = Auth::start();
    auth.switch(Variant::Saml);
    auth
}

async fn register(auth: &Auth) -> Company {
    let domain = format!("c{:x}.test", rand::random::<u64>());
    let base = format!("{}/provider/saml/{domain}", auth.saml_url());
    let metadata = auth.visit(format!("{base}/metadata")).await.ok().raw;
    let body = json!({"type": "saml", "metadata_xml": metadata, "domains": [domain]});
    let made = auth.as_admin(Method::POST, "/admin/sso/providers", body);
    let made = made.await;
    assert_eq!(made.status, 201, "{}", made.raw);
    Company {
        id: made.text("id").into(),
        domain,
        login_page: format!("{base}/sso"),
    }
}

async fn begin(auth: &Auth, domain: &str) -> Answer {
    let body = json!({
        "domain": domain, "redirect_to": format!("{SITE}/back?a=b"), "skip_http_redirect": true,
        "code_challenge": CHALLENGE, "code_challenge_method": "s256",
    });
    auth.post("/sso", body).await
}

/// Has the provider at `page` assert something, and gives Auth's answer to that.
async fn assert_at(auth: &Auth, page: &str, said: &[(&str, &str)]) -> Answer {
    let said = said.iter().chain(&[("decision", "allow")]);
    let form = auth.visit(Url::parse_with_params(page, said).unwrap());
    let (url, body) = saml_post(&form.await.ok().raw);
    auth.submit(&url, body).await
}

async fn log_in(auth: &Auth, company: &Company, email: &str) -> Answer {
    let begun = begin(auth, &company.domain).await.ok();
    assert_eq!(keys(&begun.body), "url");
    let said = [("subject", "one"), ("email", email)];
    let back = assert_at(auth, begun.text("url"), &said).await;
    let back = back.redirect(302);
    assert_eq!(back.page, format!("{SITE}/back"));
    assert_eq!(back.query["a"], "b");
    auth.exchange(&back.query["code"], VERIFIER).await.ok()
}

#[track_caller]
fn assert_sent_to_site(answer: &Answer, code: &str) {
    let Redirect { page, query, .. } = answer.redirect(303);
    assert_eq!((page, &*query["error_code"]), (format!("{SITE}/"), code));
    assert!(!query["error"].is_empty() && !query["error_description"].is_empty());
}

#[tokio::test]
async fn a_provider_may_assert_any_address_and_the_account_keeps_the_first() {
    let auth = with_saml();
    let (company, ann) = (register(&auth).await, auth.new_user().await);

    let first = log_in(&auth, &company, &ann.email.to_uppercase()).await;
    assert!(first.body["user"]["email_confirmed_at"].is_string());
    assert!(first.body["user"]["confirmation_sent_at"].is_null());
    let other = new_email();
    let later = log_in(&auth, &company, &other).await;
    assert_eq!(later.claims()["user_metadata"]["email"], other);

    let name = format!("sso:{}", company.id);
    for session in [&auth.refresh(&first).await.ok(), &first, &later] {
        let claims = session.claims();
        assert_ne!(claims["sub"], ann.id);
        assert_eq!(claims["sub"], first.claims()["sub"]);
        assert_eq!(claims["email"], ann.email);
        assert_eq!(claims["aal"], "aal1");
        assert_eq!(session.methods(), ["sso/saml"]);
        assert_eq!(claims["amr"][0]["provider"], company.id);
        let metadata = json!({"provider": name, "providers": [name]});
        assert_eq!(claims["app_metadata"], metadata);
        assert_eq!(session.body["user"]["app_metadata"], metadata);
    }
    assert_eq!(auth.login(&ann).await.claims()["sub"], ann.id);
    auth.as_user(&later, Method::PUT, "/user", json!({"password": PASSWORD}))
        .await
        .assert_refused(422, "user_sso_managed");
}

#[tokio::test]
async fn only_the_domains_own_provider_can_answer_and_errors_go_to_the_site_url() {
    let auth = with_saml();
    let (company, other) = (register(&auth).await, register(&auth).await);
    let ann = [("email", "ann@example.com")];

    let begun = begin(&auth, &company.domain).await.ok();
    let page = begun.text("url");
    assert!(page.starts_with(&company.login_page), "{page}");
    let relay_state = &Redirect::parse(page).query["RelayState"];
    let swapped = [ann[0], ("auth", &auth.url), ("RelayState", relay_state)];
    let answer = assert_at(&auth, &other.login_page, &swapped).await;
    assert_sent_to_site(&answer, "validation_failed");
    let again = assert_at(&auth, page, &ann).await;
    assert_sent_to_site(&again, "saml_relay_state_not_found");

    let begun = begin(&auth, &company.domain).await.ok();
    let nameless = assert_at(&auth, begun.text("url"), &[("subject", "one")]).await;
    assert_sent_to_site(&nameless, "saml_assertion_no_email");
}

#[tokio::test]
async fn a_login_that_the_provider_begins_ends_with_tokens_in_a_fragment() {
    let auth = with_saml();
    let company = register(&auth).await;
    for (relay_state, path) in [(String::new(), "/"), (format!("{SITE}/in"), "/in")] {
        let said = [
            ("email", "ann@example.com"),
            ("auth", &auth.url),
            ("RelayState", &relay_state),
        ];
        let back = assert_at(&auth, &company.login_page, &said).await;
        let back = back.redirect(302);
        assert_eq!((back.page, back.query.len()), (format!("{SITE}{path}"), 0));
        let claims = claims_of(&back.fragment["access_token"]);
        let name = format!("sso:{}", company.id);
        assert_eq!(claims["app_metadata"]["provider"], name);
    }
}

#[tokio::test]
async fn a_domain_needs_saml_and_a_provider_that_is_on_and_each_try_counts() {
    let mut auth = Auth::start();
    let off = begin(&auth, "example.com").await;
    off.assert_refused(404, "saml_provider_disabled");
    auth.switch(Variant::Saml);
    assert_eq!(auth.get("/settings").await.body["saml_enabled"], true);

    let Company { id, domain, .. } = register(&auth).await;
    for unknown in [format!("sub.{domain}"), domain.to_uppercase()] {
        let answer = begin(&auth, &unknown).await;
        answer.assert_refused(404, "sso_provider_not_found");
    }
    let path = format!("/admin/sso/providers/{id}");
    let turn_off = auth.as_admin(Method::PUT, &path, json!({"disabled": true}));
    turn_off.await.ok();

    auth = auth.elsewhere();
    let mut statuses = Vec::new();
    for _ in 0..30 {
        let answer = begin(&auth, &domain).await;
        answer.assert_refused(404, "sso_provider_disabled");
    }
    for _ in 0..10 {
        statuses.push(begin(&auth, &domain).await.status);
    }
    assert!(statuses.contains(&429), "{statuses:?}");
}
