//! An SSI include is checked against the terms of its own location.

use serde_json::json;
use standin::User;

use super::*;

#[tokio::test]
async fn a_page_includes_only_what_its_reader_may_open() {
    let page = |part: &str| {
        format!(r#"ssi on; ssi_types *; return 200 '[<!--# include virtual="{part}" -->]';"#)
    };
    let stack = (site().set("VESTIBULE_QUOTAS", "one=1/1h"))
        .server(&format!(
            "location /admin/ {{ vestibule role=admin; proxy_pass http://app; }}
            location /text/ {{ vestibule role=admin; return 200 x-user-email; }}
            location /open/ {{ vestibule off; proxy_pass http://app; }}
            location /counted/ {{ vestibule limit=one; proxy_pass http://app; }}
            location = /page {{ {0} }}
            location = /open/page {{ vestibule off; {0} }}
            location = /counted/page {{ vestibule limit=one token; {0} }}",
            page("/$arg_part/echo")
        ))
        .start()
        .await;
    let admin = User::new(BOB, kit::PASSWORD).app_metadata(json!({ "role": "admin" }));
    let (ada, admin) = (stack.signed_in(ADA).await, stack.signed_in_as(admin).await);
    for (visitor, path, has_identity, is_refused) in [
        (&ada, "/page?part=plain", true, false),
        (&ada, "/page?part=open", false, false),
        (&ada, "/page?part=admin", false, true),
        (&ada, "/page?part=text", false, true),
        (&ada, "/counted/page?part=counted", true, false),
        (&admin, "/page?part=admin", true, false),
        (&admin, "/page?part=text", true, false),
        (&admin, "/open/page?part=admin", false, true),
        (&admin, "/open/page?part=text", false, true),
        (&stack.visitor(), "/open/page?part=plain", false, true),
    ] {
        let text = visitor.get(path).await.expect(200).text();
        let seen = (
            text.contains("x-user-email"),
            text.contains("403 Forbidden"),
        );
        assert_eq!(seen, (has_identity, is_refused), "{path}: {text}");
        assert!(
            text.ends_with(']') && !text.contains("vst1."),
            "{path}: {text}"
        );
    }
}

#[tokio::test]
async fn the_text_of_an_auth_requests_answer_never_reaches_the_client() {
    let stack = (site().location("auth_request /licence;"))
        .server("location = /licence { vestibule token; internal; return 200 secret; }")
        .start()
        .await;
    let seen = stack.signed_in(ADA).await.get("/").await.expect(200).echo();
    assert_eq!(seen.header("x-user-email"), Some(ADA));
}
