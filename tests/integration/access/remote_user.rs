//! `Remote-User`, for apps that know a user by one name.

use kit::{Cli, PASSWORD, Stack, StackBuilder, Visitor};
use serde_json::json;
use standin::User;

use super::{ADA, create_token, passed};

fn site() -> StackBuilder {
    let (app, remote) = (
        "include vestibule/app.conf;",
        "include vestibule/remote-user.conf;",
    );
    let locations = [
        ("before", format!("{remote} {app}")),
        (
            "after",
            format!("auth_request /_vestibule/verify/token; {app} {remote}"),
        ),
        ("public", format!("auth_request off; {app} {remote}")),
        (
            "own",
            format!("{app} proxy_set_header Remote-User $vestibule_user_id;"),
        ),
    ];
    locations
        .iter()
        .fold(Stack::builder(), |builder, (name, lines)| {
            builder.server(&format!(
                "location /{name}/ {{ {lines} proxy_pass http://app; }}"
            ))
        })
}

async fn remote_user(visitor: &Visitor, path: &str) -> Option<String> {
    passed(
        visitor.get(path).header("remote-user", "boss").await,
        "remote-user",
    )
}

#[tokio::test]
async fn it_is_the_email_address_where_it_is_asked_for_and_absent_elsewhere() {
    let stack = site().start().await;
    let user = User::new(ADA, PASSWORD).user_metadata(json!({"full_name": "Ada L"}));
    let ada = stack.signed_in_as(user).await;

    for path in ["/before/echo", "/after/echo"] {
        let seen = ada.get(path).header("remote-groups", "admins").await.echo();
        let names = [
            "remote-user",
            "remote-email",
            "remote-name",
            "remote-groups",
        ];
        assert_eq!(
            names.map(|name| seen.header(name)),
            [Some(ADA), Some(ADA), Some("Ada L"), None]
        );
    }
    assert_eq!(remote_user(&ada, "/echo").await, None);
    assert_eq!(remote_user(&ada, "/public/echo").await, None);
    let id = stack.standin.find_user(ADA).unwrap().id;
    assert_eq!(remote_user(&ada, "/own/echo").await, Some(id.to_string()));
    assert!(
        !stack.nginx.log().contains("[warn]"),
        "{}",
        stack.nginx.log()
    );
}

#[tokio::test]
async fn a_claim_takes_the_place_of_the_address_and_without_it_the_id_does() {
    let stack = site()
        .set("VESTIBULE_USERNAME_CLAIM", "app_metadata.login")
        .start()
        .await;

    for (index, (claim, expected)) in [
        (json!("ada"), Some("ada")),
        (json!(1815), Some("1815")),
        (json!("%"), Some("%25")),
        (json!("boss\r\n"), Some("boss%0D%0A")),
        (json!("boss "), Some("boss%20")),
        (json!(null), None),
        (json!(false), None),
        (json!(["ada"]), None),
    ]
    .into_iter()
    .enumerate()
    {
        let email = format!("user{index}@example.com");
        let user = User::new(&email, PASSWORD).app_metadata(json!({ "login": claim }));
        let visitor = stack.signed_in_as(user).await;
        let id = stack.standin.find_user(&email).unwrap().id.to_string();
        assert_eq!(
            remote_user(&visitor, "/before/echo").await.as_deref(),
            expected.or(Some(&id))
        );
        assert_eq!(
            passed(visitor.get("/before/echo").await, "remote-email"),
            Some(email)
        );
    }
}

#[tokio::test]
async fn a_claim_that_users_can_write_stops_start_up() {
    let serve = Cli::new(["serve"]).set("VESTIBULE_USERNAME_CLAIM", "user_metadata.user_name");

    let complaint = serve.run().await.expect_failure();

    assert!(
        complaint.contains("VESTIBULE_USERNAME_CLAIM: users write"),
        "{complaint}"
    );
}

#[tokio::test]
async fn a_token_goes_by_the_user_name_that_it_was_given_or_else_by_its_id() {
    let stack = site().start().await;
    let seen = async |token: &str| {
        let request = stack.visitor().get("/after/echo");
        request
            .header("authorization", format!("Bearer {}", token.trim_end()))
            .await
            .echo()
    };
    let create = |username| {
        stack.cli([
            "token",
            "create",
            "--name",
            "phone",
            "--role",
            "user",
            "--username",
            username,
        ])
    };

    let unnamed = seen(&create_token(&stack, "admin", "user").await).await;
    assert_eq!(
        unnamed.header("remote-user"),
        Some(unnamed.header("x-user-id").unwrap())
    );

    create("ada lovelace").run().await.expect_failure();
    let named = seen(&create(ADA).run().await.expect_success()).await;
    assert_eq!(
        (named.header("remote-user"), named.header("remote-email")),
        (Some(ADA), None)
    );
}
