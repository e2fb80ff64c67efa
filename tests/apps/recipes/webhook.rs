//! A webhook that signs its body, sent by curl.

use kit::{Echo, sha256_hex};

use super::{ADA, BOSS, Plan, forged_headers, forging};

#[tokio::test]
async fn its_body_and_its_signature_arrive_byte_for_byte() {
    let plan = Plan::new("A webhook").change("127.0.0.1:3000", "{app}");
    let site = plan.start().await;
    // Every byte, and more of them than nginx takes by default.
    let event: Vec<u8> = (0..=u8::MAX).cycle().take(2_000_003).collect();
    site.home.write("event", &event);
    let send = site.recipe.block("sh");
    let script = format!("SECRET=shared\n{send}printf '\\n%s' \"$signature\"");

    let cookie = site.signed_in(ADA, "user").await.session_cookie().unwrap();
    let forged: String = forged_headers()
        .map(|(name, value)| format!("header = \"{name}: {value}\"\n"))
        .collect();
    for framing in ["", "header = \"Transfer-Encoding: chunked\""] {
        let options = format!("silent\ncookie = \"{cookie}\"\n{forged}{framing}");
        site.home.write(".curlrc", options);
        let printed = site.run(&script).await.unwrap();
        let (echo, signature) = printed.split_once('\n').unwrap();
        let echo: Echo = serde_json::from_str(echo).unwrap();
        assert_eq!(echo.body_sha256, sha256_hex(&event));
        assert_eq!(echo.header("x-signature"), Some(signature));
        assert_eq!(echo.header("cookie"), None);
        assert!(echo.headers.iter().all(|(_, value)| value != BOSS));
    }
    let beside = site.stack.visitor().post("/hooks/deploy/other");
    forging(beside).await.expect(401);
}
