//! An account that a stranger may have made is given nothing while they could still get into it.

use kit::{Method, Stack};
use serde_json::json;
use standin::User;

use super::{
    super::{PASSWORD, World},
    assert_has,
};

impl World {
    /// Asks Supabase itself, so that no rule of a login here takes part.
    async fn takes_password(&self, email: &str) -> bool {
        let login = json!({ "email": email, "password": PASSWORD });
        let request = self.as_admin(Method::POST, "/token?grant_type=password");
        request.json(&login).await.status == 200
    }
}

#[tokio::test]
async fn a_strangers_password_goes_although_the_dashboard_invited_the_account() {
    let world = World::start(Stack::builder()).await;
    for command in [
        "invite WHO --role admin --again",
        "invite WHO --again",
        "invite WHO --group staff",
        "role WHO admin",
        "groups WHO staff",
    ] {
        let bob = world.new_address();
        let sign_up = json!({ "email": bob, "password": PASSWORD });
        let stranger = world.as_admin(Method::POST, "/signup").json(&sign_up);
        stranger.await.expect(200);
        world.next_mail(&bob).await;
        world.invite(&bob).await;
        world.next_mail(&bob).await;

        let command = command.replace("WHO", &bob);
        let words: Vec<_> = command.split(' ').collect();
        world.people(&words).run().await.expect_success();
        // Once is enough, so the link that the owner has now stays good.
        let later = world.people(&["role", &bob, "owner"]).run().await;
        assert_eq!(later.expect_success(), "Their role is now owner.\n");

        let mails = world.mailbox.to(&bob);
        let link = world.unedited_link(mails.last().unwrap());
        let arrival = world.stack.visitor().navigate(&link).await.expect(303);
        assert_has(arrival.location(), "access_token=");
        assert!(!world.takes_password(&bob).await, "{command}");
        assert_eq!(mails.len(), 3, "{command}");
    }
}

#[tokio::test]
async fn an_unconfirmed_account_that_someone_else_can_enter_is_given_nothing() {
    let world = World::on_standin(Stack::builder()).await;
    let standin = &world.stack.standin;
    // A project may take a provider's word without its having checked the email address.
    let linked = world.new_address();
    let providers = json!({ "provider": "keycloak", "providers": ["keycloak"] });
    let user = User::without_password(&linked).unconfirmed();
    standin.add_user(user.app_metadata(providers));
    let used = world.add_user().await;
    world.add_authenticators::<1>(&used).await;
    standin.edit_user(world.id_of(&used).await.unwrap(), |user| {
        (user.confirmed, user.confirmed_at) = (false, None);
    });

    for email in [&linked, &used] {
        world.invite(email).await;
        for command in [&["role", email, "admin"][..], &["invite", email, "--again"]] {
            let output = world.people(command).run().await;
            assert!(!output.status.success(), "{output:?}");
            assert_has(&(output.stdout + &output.stderr), "could get back in");
        }
        assert!(standin.find_user(email).unwrap().app_metadata["role"].is_null());
        assert_eq!(world.mailbox.to(email).len(), 1);
    }
}
