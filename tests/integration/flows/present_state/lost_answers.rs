//! Supabase makes a change, or does not, and its answer is lost.

use kit::Stack;
use standin::{Endpoint, Fault};

use super::{ask_for_address, confirm_address, signed_in_with};
use crate::flows::{
    Authenticator, Form, NEW_PASSWORD, PASSWORD, World, assert_says, buttons, follow, known_as,
    open, send,
};

const LOST: Fault = Fault::LostAnswer(504);
const CHANGE: &[(&str, &str)] = &[("current_password", PASSWORD), ("password", NEW_PASSWORD)];

#[tokio::test]
async fn a_new_password_is_found_out_and_confirmed() {
    let world = World::on_standin(Stack::builder()).await;
    let standin = &world.stack.standin;
    for wants_current in [false, true] {
        standin.configure(|options| options.require_current_password = wants_current);
        let ada = world.add_user().await;
        let (owner, other) = (world.signed_in(&ada).await, world.signed_in(&ada).await);
        standin.fail_once(Endpoint::UpdateUser, LOST);

        let changed = owner.submit("/auth/password", CHANGE).await.expect(303);

        assert_says(&follow(&owner, changed).await, "password is changed");
        assert_eq!(known_as(&other).await, None);
    }
}

#[tokio::test]
async fn a_password_in_doubt_says_so_and_ends_the_other_sessions_only_if_it_has_changed() {
    let world = World::on_standin(Stack::builder()).await;
    let standin = &world.stack.standin;
    for (fault, has_changed) in [(LOST, true), (Fault::Html(502), false)] {
        let ada = world.add_user().await;
        let (owner, other) = (world.signed_in(&ada).await, world.signed_in(&ada).await);
        assert!(known_as(&other).await.is_some());
        standin.fail(Endpoint::UpdateUser, fault);

        let reply = owner.submit("/auth/password", CHANGE).await.expect(503);

        assert_says(&reply, "password may have changed");
        assert_eq!(known_as(&other).await.is_none(), has_changed);
        assert_eq!(known_as(&owner).await, Some(ada));
    }
}

#[tokio::test]
async fn a_password_in_doubt_ends_a_copy_of_the_cookie() {
    let world = World::on_standin(Stack::builder()).await;
    let ada = world.add_user().await;
    let owner = world.signed_in(&ada).await;
    let thief = owner.copy();
    world.stack.standin.fail(Endpoint::UpdateUser, LOST);

    owner.submit("/auth/password", CHANGE).await.expect(503);

    assert_eq!(known_as(&owner).await, Some(ada));
    assert_eq!(known_as(&thief).await, None);
}

#[tokio::test]
async fn a_request_for_a_new_address_is_told_as_unknown_and_keeps_its_interval() {
    // Only a failure that comes within this delay is told, and it ends the delay.
    let builder = Stack::builder().set("VESTIBULE_FAILURE_DELAY", "10s");
    let world = World::on_standin(builder.set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let owner = world.signed_in(&world.add_user().await).await;
    let ask = || owner.submit("/auth/email", &[("email", &world.new_address())]);
    world.stack.standin.fail_once(Endpoint::UpdateUser, LOST);

    assert_says(&ask().await.expect(503), "may or may not");

    // Supabase would send no second mail, and we could not say so.
    ask().await.expect(429);
}

#[tokio::test]
async fn mails_that_may_have_gone_to_a_new_address_stay_counted() {
    let builder = Stack::builder()
        .set("VESTIBULE_FAILURE_DELAY", "10s")
        .set("VESTIBULE_LIMIT_MAILS", "1/1h");
    let world = World::on_standin(builder).await;
    let new = world.new_address();
    world.stack.standin.fail_once(Endpoint::UpdateUser, LOST);

    for status in [503, 429] {
        let user = world.signed_in(&world.add_user().await).await;
        let answer = user.submit("/auth/email", &[("email", &new)]).await;
        answer.expect(status);
    }
}

#[tokio::test]
async fn a_new_address_is_found_out_for_its_user_and_unknown_to_others() {
    let world = World::on_standin(Stack::builder()).await;
    for by_owner in [true, false] {
        let (ada, new) = (world.add_user().await, world.new_address());
        let owner = world.signed_in(&ada).await;
        let [to_present, to_new] = ask_for_address(&world, &owner, &ada, &new).await;
        confirm_address(&owner, &to_new).await.expect(200);
        world.stack.standin.fail_once(Endpoint::Verify, LOST);

        let page = if by_owner {
            confirm_address(&owner, &to_present).await
        } else {
            let unknown = confirm_address(&world.stack.visitor(), &to_present).await;
            assert_says(&unknown.expect(503), "may or may not");
            open(&owner, &to_present).await
        };

        assert_says(&page.expect(200), "email address is changed");
        assert_eq!(known_as(&owner).await, Some(new));
    }
    assert_eq!(world.audited("event = 'email_changed'").await, 2);
}

#[tokio::test]
async fn a_removed_factor_is_found_out_and_ends_the_other_sessions_even_in_doubt() {
    let world = World::on_standin(Stack::builder()).await;
    let standin = &world.stack.standin;
    for can_be_asked in [true, false] {
        let ada = world.add_user().await;
        let [mut lost, mut kept] = world.add_authenticators(&ada).await;
        let thief = signed_in_with(&world, &ada, &mut lost).await;
        let owner = signed_in_with(&world, &ada, &mut kept).await;
        standin.fail_once(Endpoint::Unenroll, LOST);

        let gate = standin.hold_after(Endpoint::Unenroll);
        let removal = owner.submit("/auth/mfa/remove", &[("factor", &lost.id)]);
        let (reply, ()) = tokio::join!(removal.into_future(), async {
            gate.arrived().await;
            if !can_be_asked {
                standin.fail(Endpoint::User, Fault::Html(502));
            }
            gate.release();
        });

        match can_be_asked {
            true => assert_says(&follow(&owner, reply).await, "factor is removed"),
            false => assert_says(&reply.expect(503), "may or may not"),
        }
        assert_eq!(known_as(&thief).await, None);
    }
    assert_eq!(world.audited("event = 'factor_removed'").await, 1);
}

#[tokio::test]
async fn an_enrolment_is_found_out_and_the_next_code_finishes_it() {
    let world = World::on_standin(Stack::builder()).await;
    let ada = world.add_user().await;
    let (owner, _other) = (world.signed_in(&ada).await, world.signed_in(&ada).await);
    let page = owner.submit("/auth/mfa/enrol", &[]).await.expect(200);
    let mut app = Authenticator::new(&Form(page.clone()).value("secret"));
    world.stack.standin.fail_once(Endpoint::VerifyFactor, LOST);

    let page = send(&page, &owner, "/auth/mfa", &[("code", &app.code().await)]).await;

    assert_says(&page, "The change is made");
    assert!(buttons(&open(&owner, "/auth/account").await, "device").is_empty());
    assert!(!page.text().contains("Scan this"));
    let page = open(&owner, "/auth/mfa").await;
    send(&page, &owner, "/auth/mfa", &[("code", &app.code().await)])
        .await
        .expect(303);
    owner.get("/vault/echo").await.expect(200);
    assert_eq!(world.audited("event = 'factor_added'").await, 1);
}
