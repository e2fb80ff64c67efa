//! The admin routes that find and change users.

use reqwest::Method;
use serde_json::{Value, json};

use crate::answer::Answer;
use crate::client::{Auth, PASSWORD, new_email};
use crate::mfa::Factor;
use crate::variant::Variant;

async fn get(auth: &Auth, path: &str) -> Answer {
    auth.as_admin(Method::GET, path, json!({})).await
}

async fn found(auth: &Auth, query: &str) -> (Vec<Value>, usize) {
    let answer = get(auth, &format!("/admin/users?filter={query}"))
        .await
        .ok();
    let users = answer.body["users"].as_array().unwrap();
    let total = answer.header("x-total-count").unwrap().parse().unwrap();
    (users.iter().map(|it| it["email"].clone()).collect(), total)
}

#[tokio::test]
async fn the_filter_is_a_like_pattern_and_the_newest_user_comes_first() {
    let auth = Auth::start();
    let tail = new_email();
    let [older, newer] = ["a_", "ab"].map(|start| json!(format!("{start}{tail}")));
    for (email, name) in [(&older, format!("Dr {tail}")), (&newer, String::new())] {
        let user = json!({"email": email, "user_metadata": {"full_name": name}});
        auth.as_admin(Method::POST, "/admin/users", user).await.ok();
    }
    for (query, emails, total) in [
        (format!("a_{tail}"), vec![&newer, &older], 2),
        (format!("a%5C_{tail}"), vec![&older], 1),
        (format!("AB{tail}"), vec![], 0),
        (format!("dR+{tail}"), vec![&older], 1),
        (format!("{tail}&per_page=1&page=2"), vec![&older], 2),
        (format!("{tail}&per_page=1&page=3"), vec![], 2),
    ] {
        let emails = emails.into_iter().cloned().collect();
        assert_eq!(found(&auth, &query).await, (emails, total), "{query}");
    }
}

#[tokio::test]
async fn app_metadata_is_merged_only_at_its_top_and_a_ban_can_be_lifted() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let path = format!("/admin/users/{}", user.id);
    let first = json!({"plan": "pro", "app": {"a": 1}});
    auth.edit(
        &user,
        json!({"app_metadata": first, "ban_duration": "876000h"}),
    )
    .await;
    auth.edit(&user, json!({"app_metadata": {"app": {"b": 2}}}))
        .await;
    let shown = get(&auth, &path).await.ok();
    assert_eq!(shown.body["app_metadata"]["plan"], "pro");
    assert_eq!(shown.body["app_metadata"]["app"], json!({"b": 2}));
    assert!(shown.text("banned_until") > "2100");

    auth.edit(&user, json!({"ban_duration": "none"})).await;
    assert_eq!(get(&auth, &path).await.ok().body.get("banned_until"), None);
    auth.try_password(&user.email, PASSWORD).await.ok();
    let nobody = get(&auth, "/admin/users/11111111-1111-4111-8111-111111111111").await;
    nobody.assert_refused(404, "user_not_found");
}

#[tokio::test]
async fn only_a_single_user_shows_factors_and_removing_one_leaves_the_session_without_it() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await;
    let session = factor.step_up(&auth, &session).await;
    let path = format!("/admin/users/{}", user.id);
    assert_eq!(
        get(&auth, &path).await.body["factors"][0]["status"],
        "verified"
    );
    let listed = get(&auth, &format!("/admin/users?filter={}", user.email)).await;
    assert_eq!(listed.body["users"][0]["id"], *user.id);
    assert_eq!(listed.body["users"][0].get("factors"), None);

    let path = format!("{path}{}", factor.path);
    let remove = || auth.as_admin(Method::DELETE, &path, json!({}));
    remove().await.ok();
    remove().await.assert_refused(404, "mfa_factor_not_found");
    assert_eq!(auth.refresh(&session).await.ok().claims()["aal"], "aal1");
}

#[tokio::test]
async fn an_invitation_beyond_the_limit_on_mails_makes_no_account() {
    let mut auth = Auth::start();
    auth.switch(Variant::FewMails);
    let invite = async |email: &str| {
        let body = json!({"email": email});
        auth.as_admin(Method::POST, "/invite", body).await
    };
    for _ in 0..2 {
        invite(&new_email()).await;
    }
    let email = new_email();
    invite(&email)
        .await
        .assert_refused(429, "over_email_send_rate_limit");
    assert_eq!(found(&auth, &email).await, (vec![], 0));
}
