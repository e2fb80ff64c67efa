//! Groups from a claim, and their limits.

use kit::{PASSWORD, Stack, eventually, repository};
use serde_json::{Value, json};
use standin::{User, claims_of};

use super::{ADA, as_owner, bearing, guarding, passed, path};

const STAFF: &str = "jwt,group=staff|7";

fn member(email: &str, groups: impl Into<Value>) -> User {
    User::new(email, PASSWORD).app_metadata(json!({ "groups": groups.into() }))
}

/// `count` names that take `bytes` in the header.
fn names(count: usize, bytes: usize) -> Vec<String> {
    let width = (bytes + 1) / count - 1;
    let mut names: Vec<_> = (0..count).map(|n| format!("{n:0width$}")).collect();
    names[0] += &"x".repeat(bytes + 1 - count * (width + 1));
    names
}

#[tokio::test]
async fn only_names_in_the_claim_are_groups_for_a_session_and_for_a_jwt() {
    let stack = guarding(&["jwt", STAFF]).start().await;
    #[rustfmt::skip]
    let cases = [
        (json!(["ops", "staff"]),                          Some("ops,staff"),                200),
        (json!("staff"),                                   Some("staff"),                    200),
        (json!([7, "7", "b", "", null, "a", "b"]),         Some("7,b,a"),                    200),
        (json!("ops,staff"),                               Some("ops%2Cstaff"),              403),
        (json!(["Staff", " staff", "staff|7", "é%\r\n"]),  Some("Staff,%20staff,staff|7,%C3%A9%25%0D%0A"), 403),
        (json!([["staff"], { "name": "staff" }, true, 7.5]), None,                           403),
        (json!({ "staff": false }),                        None,                             403),
        (json!([]),                                        None,                             403),
        (json!(null),                                      None,                             403),
    ];
    for (number, (claim, header, status)) in cases.into_iter().enumerate() {
        let user = member(&format!("user{number}@example.com"), claim.clone())
            .user_metadata(json!({ "groups": ["staff"] }));
        let (id, visitor) = (user.id, stack.signed_in_as(user).await);
        let (program, jwt) = (stack.visitor(), stack.standin.access_token(id));
        for (visitor, token) in [(&visitor, "the-apps-own"), (&program, &jwt)] {
            let ask = |terms| bearing(visitor, terms, token).header("x-user-groups", "staff");
            let told = passed(ask("jwt").await, "x-user-groups");
            assert_eq!(told.as_deref(), header, "{claim}");
            assert_eq!(ask(STAFF).await.status, status, "{claim}");
        }
    }
}

#[tokio::test]
async fn groups_reach_every_place_and_reload_user_changes_them() {
    let stack = guarding(&[STAFF])
        .set("VESTIBULE_GROUPS_CLAIM", "app_metadata.teams")
        .set("VESTIBULE_SIGNED_IDENTITY", true)
        .location("include vestibule/remote-user.conf;")
        .start()
        .await;
    let user = member(ADA, "unread").app_metadata(json!({ "teams": ["staff", "a,b"] }));
    let (id, ada) = (user.id, stack.signed_in_as(user).await);
    let assert_told = async |list: Value, header| {
        let echo = ada.get("/echo").await.expect(200).echo();
        assert_eq!(echo.header("x-user-groups"), Some(header));
        assert_eq!(echo.header("remote-groups"), Some(header));
        let signed = claims_of(echo.header("x-vestibule-identity").unwrap());
        assert_eq!(signed["groups"], list);
        assert_eq!(ada.get("/auth/session").await.json()["groups"], list);
        let forward_auth = ada.get(&stack.vestibule().url("/forward-auth")).await;
        assert_eq!(forward_auth.header("remote-groups"), Some(header));
    };
    assert_told(json!(["staff", "a,b"]), "staff,a%2Cb").await;

    let change = |user: &mut User| user.app_metadata["teams"] = json!(["ops"]);
    stack.standin.edit_user(id, change);
    as_owner(&stack, &format!("select vestibule.reload_user('{id}')")).await;
    let is_out = async || ada.get(&path(STAFF)).await.status == 403;
    eventually("Ada has left the group", is_out).await;
    assert_told(json!(["ops"]), "ops").await;

    for (name, value) in [
        ("VESTIBULE_GROUPS_CLAIM", "user_metadata.groups"),
        ("VESTIBULE_GROUPS_CLAIM", "/user_metadata/groups"),
        ("VESTIBULE_GROUPS_FUNCTION", "private.beside_the_claim"),
    ] {
        let serve = stack.cli(["serve"]).set(name, value);
        assert!(serve.run().await.expect_failure().contains(name), "{value}");
    }
}

#[tokio::test]
async fn the_longest_list_fits_beside_both_tokens_and_what_does_not_fit_is_refused() {
    let longest = names(256, 6144);
    for files in ["nginx/vestibule", "tests/released/nginx"] {
        let builder = Stack::builder()
            .set("VESTIBULE_SIGNED_IDENTITY", true)
            .location("auth_request /_vestibule/verify/access-token;");
        let stack = builder.nginx_files(repository().join(files)).start().await;
        // The token grows in steps that are smaller than the margin, up to the refusal.
        for notes in (3000..).step_by(300) {
            let email = format!("user{notes}@example.com");
            let user = member(&email, longest.clone());
            let metadata = json!({ "notes": "x".repeat(notes) });
            stack.standin.add_user(user.user_metadata(metadata));
            let visitor = stack.visitor();
            if visitor.try_login(&email, PASSWORD).await.status == 403 {
                assert!(notes > 3000, "no room for 3 KB of other claims");
                break;
            }
            let echo = visitor.get("/echo").await.expect(200).echo();
            let token = claims_of(echo.header("x-access-token").unwrap());
            assert_eq!(token["app_metadata"]["groups"], json!(longest));
            let signed = claims_of(echo.header("x-vestibule-identity").unwrap());
            assert_eq!(signed["groups"], json!(longest));
            assert_eq!(echo.header("x-user-groups"), Some(&*longest.join(",")));
        }
        stack.vestibule().logged("do not fit").await;
    }
}

#[tokio::test]
async fn a_longer_list_is_refused_at_a_refresh_at_login_and_in_a_jwt() {
    let stack = Stack::start().await;
    let cases = [
        (names(257, 2000), "257 groups are too many"),
        (names(2, 6145), "take 6145 bytes"),
        (vec!["é".repeat(1025)], "take 6150 bytes"),
    ];
    for (number, (groups, logged)) in cases.into_iter().enumerate() {
        let email = format!("user{number}@example.com");
        let user = member(&email, "staff");
        let (id, visitor) = (user.id, stack.signed_in_as(user).await);
        let change = |user: &mut User| user.app_metadata["groups"] = groups.into();
        stack.standin.edit_user(id, change);
        as_owner(&stack, &format!("select vestibule.reload_user('{id}')")).await;
        let has_heard = async || visitor.get("/echo").await.status != 200;
        eventually("the session is refreshed", has_heard).await;
        visitor.get("/echo").await.expect(401);
        stack.vestibule().logged(logged).await;

        let refusal = visitor.try_login(&email, PASSWORD).await.expect(403);
        assert!(refusal.text().contains("too many groups"), "{refusal:?}");
        let bearer = format!("Bearer {}", stack.standin.access_token(id));
        let request = stack.vestibule().visitor().get("/verify/jwt");
        request.header("authorization", bearer).await.expect(401);
    }
    for (event, detail) in [
        ("revocation", "too many groups"),
        ("login_failed", "too_many_groups"),
    ] {
        let rows = format!("vestibule.audit where event = '{event}' and detail = '{detail}'");
        assert_eq!(stack.database.count(&rows).await, 3, "{event}");
    }
}
