//! `examples/verify_identity.py`, whose JWT library shares no code with ours.

use std::fs::File;

use kit::{Stack, TempDir, repository};
use serde_json::Value;

use crate::installed;

#[tokio::test]
async fn pyjwt_takes_the_signed_identity_for_its_own_host_and_nothing_else() {
    let builder = Stack::builder().set("VESTIBULE_SIGNED_IDENTITY", "true");
    let (stack, home) = (builder.start().await, TempDir::new("python"));
    let echo = stack
        .signed_in("ada@example.com")
        .await
        .get("/echo")
        .await
        .echo();
    let token = echo.header("x-vestibule-identity").unwrap();
    let verify = |host: &str, token: &str| {
        let output = installed("python", &home)
            .arg(repository().join("examples/verify_identity.py"))
            .args([&stack.url(""), host])
            .stdin(File::open(home.write("token", token)).unwrap())
            .output()
            .unwrap();
        serde_json::from_slice::<Value>(&output.stdout)
            .map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())
    };
    let claims = verify("127.0.0.1", token).unwrap();
    assert_eq!(claims["sub"].as_str(), echo.header("x-user-id"));
    assert!(
        verify("other.test", token)
            .unwrap_err()
            .contains("InvalidAudienceError")
    );

    let (message, _) = token.rsplit_once('.').unwrap();
    let forged = format!("{message}.{}", "A".repeat(86));
    assert!(
        verify("127.0.0.1", &forged)
            .unwrap_err()
            .contains("InvalidSignatureError")
    );
}
