//! `access-token`: which apps get the user's Supabase token.

use kit::{PASSWORD, Reply};
use standin::claims_of;

use super::{ADA, bearing, guarding, links::link_to, passed, path};

const PLAIN: &str = "token,jwt,link";
const ASKING: &str = "token,jwt,link,access-token";

/// Whether any header that reached the app holds a JWT.
fn shows_a_jwt(reply: Reply) -> bool {
    let headers = reply.expect(200).echo().headers;
    headers.iter().any(|(_, value)| value.contains(".eyJ"))
}

#[tokio::test]
async fn only_a_location_that_asks_gets_the_token_and_never_from_a_link() {
    let builder = guarding(&[PLAIN, ASKING]).set("VESTIBULE_PERSONAL_TOKENS", "1d");
    let stack = builder.start().await;
    let (ada, program) = (stack.signed_in(ADA).await, stack.visitor());
    assert!(!shows_a_jwt(ada.get("/echo").await));
    let jwt = passed(ada.get(&path(ASKING)).await, "x-access-token").unwrap();
    assert_eq!(claims_of(&jwt)["email"], ADA);
    assert!(!shows_a_jwt(ada.get(&path(PLAIN)).await));

    let personal = ada.personal_token(ADA, PASSWORD, &[]).await;
    for token in [&jwt, &personal] {
        assert!(!shows_a_jwt(bearing(&program, PLAIN, token).await));
        let given = passed(bearing(&program, ASKING, token).await, "x-access-token");
        assert_eq!(claims_of(&given.unwrap())["email"], ADA);
    }
    let kept = passed(bearing(&program, ASKING, &jwt).await, "authorization");
    assert_eq!(kept, Some(format!("Bearer {jwt}")));

    let link = link_to(&ada, &path(ASKING)).await;
    assert!(!shows_a_jwt(program.get(&link).await));
}

#[tokio::test]
async fn the_setting_hands_it_to_every_route_of_the_check() {
    for everywhere in [false, true] {
        let mut builder = guarding(&[]);
        if everywhere {
            builder = builder.set("VESTIBULE_ACCESS_TOKEN_HEADER", true);
        }
        let stack = builder.start().await;
        let ada = stack.signed_in(ADA).await.at(&stack.vestibule().url(""));
        for (route, has_token) in [
            ("/verify", everywhere),
            ("/forward-auth", everywhere),
            ("/verify/access-token", true),
            ("/forward-auth/access-token", true),
        ] {
            let reply = ada.get(route).await.expect(200);
            let token = reply.header("x-access-token");
            assert_eq!(token.is_some(), has_token, "{route} {everywhere}");
        }
    }
}
