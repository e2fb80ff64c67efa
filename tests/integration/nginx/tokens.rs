//! No app gets an API token or a personal token, whatever its location asks for.

use base64::{Engine, prelude::BASE64_STANDARD};
use kit::Stack;

use super::{location, public_location};
use crate::login::{ADA, PASSWORD, signed_in};

const PATHS: [&str; 4] = ["/echo", "/public/echo", "/optional/echo", "/token/echo"];

fn basic(pair: &str) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(pair))
}

#[tokio::test]
async fn no_location_hands_on_a_token_of_ours_in_any_form() {
    let builder = Stack::builder()
        .set("VESTIBULE_PERSONAL_TOKENS", "1d")
        .server(&public_location())
        .server(&location(
            "/optional/",
            "auth_request /_vestibule/verify/optional;",
        ))
        .server(&location(
            "/token/",
            "auth_request /_vestibule/verify/token;",
        ))
        .server(
            "location ~ ^/capture/(.*) {
                auth_request off; include vestibule/app.conf;
                proxy_set_header X-Captured $1; proxy_pass http://app;
            }",
        );
    let (stack, ada) = signed_in(builder).await;
    let create = stack.cli(["token", "create", "--name", "ci", "--role", "user"]);
    let api_token = create.run().await.expect_success().trim_end().to_owned();
    let personal = ada.personal_token(ADA, PASSWORD, &[]).await;
    let unknown = format!("vsp1.{}", "_".repeat(64));

    for token in [&api_token, &personal, &unknown] {
        let mut forms = Vec::from(["Bearer ", "token  ", ""].map(|it| format!("{it}{token}")));
        forms.extend(["", "a", "ab", "zoë"].map(|user| basic(&format!("{user}:{token}"))));
        forms.extend([
            basic(&format!("{token}:")),
            basic(token).replacen('B', "b", 1),
        ]);
        for form in &forms {
            for path in PATHS {
                let seen = ada.get(path).header("authorization", form).await;
                let seen = seen.expect(200).echo();
                assert_eq!(seen.header("authorization"), None, "{form} at {path}");
            }
        }
        let seen = ada.get("/capture/echo").header("authorization", token);
        assert_eq!(seen.await.echo().header("x-captured"), Some("echo"));
    }
    for own in ["Bearer avsk1.b", "Bearer dnNrMS5h", &basic("vsk1:vsp1")] {
        for path in PATHS {
            let seen = ada.get(path).header("authorization", own).await.echo();
            assert_eq!(seen.header("authorization"), Some(own), "{path}");
        }
    }
}
