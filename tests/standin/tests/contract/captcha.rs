//! Which calls a CAPTCHA guards. No test sends a token, which a real server would pass to the vendor.

use reqwest::Method;
use serde_json::json;

use crate::answer::send;
use crate::client::{Auth, PASSWORD};
use crate::variant::Variant;

const LOGIN: &str = "/token?grant_type=password";

#[tokio::test]
async fn passwords_and_mail_need_a_token_unless_an_administrator_calls() {
    let mut auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    auth.post(LOGIN, json!({}))
        .await
        .assert_refused(400, "validation_failed");
    auth.switch(Variant::Captcha);

    let body = json!({"email": user.email, "password": PASSWORD, "type": "signup"});
    for path in [
        LOGIN,
        "/otp",
        "/magiclink",
        "/recover",
        "/resend",
        "/signup",
    ] {
        for body in [&body, &json!({})] {
            let request = auth.request(Method::POST, path).bearer_auth("visitor");
            send(request.json(body))
                .await
                .assert_refused(400, "captcha_failed");
        }
    }
    auth.as_admin(Method::POST, LOGIN, body).await.ok();
    let session = auth.refresh(&session).await.ok();
    let change = json!({"password": "another horse"});
    auth.as_user(&session, Method::PUT, "/user", change)
        .await
        .ok();
    auth.verify("email", &"0".repeat(56))
        .await
        .assert_refused(403, "otp_expired");
}
