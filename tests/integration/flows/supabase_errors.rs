//! Supabase's refusals are told as refusals, and reveal no account.

use kit::Stack;
use standin::{Endpoint, Fault};

use super::{PASSWORD, World, assert_says, known_as, open, send};

/// An error of Supabase's reaches someone who asks for mail only if it comes within this delay.
async fn waiting_for_mail_errors() -> World {
    World::on_standin(Stack::builder().set("VESTIBULE_FAILURE_DELAY", "2s")).await
}

#[tokio::test]
async fn with_the_email_provider_off_a_login_is_refused_and_no_form_reveals_an_account() {
    let builder = Stack::builder().set("VESTIBULE_FAILURE_DELAY", "2s");
    let world = World::start_as(super::Variant::EmailOff, builder).await;
    let (known, unknown) = (world.add_user().await, world.new_address());
    let visitor = world.stack.visitor();

    for email in [&known, &unknown] {
        let login = visitor.try_login(email, PASSWORD).await.expect(403);
        assert_says(&login, "turned off");
        for (path, status) in [("/auth/recover", 404), ("/auth/magic", 200)] {
            visitor
                .submit(path, &[("email", email)])
                .await
                .expect(status);
        }
    }
    world
        .stack
        .vestibule()
        .logged("email_provider_disabled")
        .await;
}

#[tokio::test]
async fn a_broken_hook_is_an_outage() {
    let world = waiting_for_mail_errors().await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let standin = &world.stack.standin;

    standin.fail_once(Endpoint::Password, Fault::Error(422, "hook_timeout"));
    visitor.try_login(&ada, PASSWORD).await.expect(503);
}

#[tokio::test]
async fn each_refusal_to_enrol_an_authenticator_has_fitting_words() {
    let world = World::on_standin(Stack::builder()).await;
    let ada = world.signed_in(&world.add_user().await).await;
    let page = open(&ada, "/auth/mfa").await;

    for (endpoint, fault, status, words) in [
        (
            Endpoint::User,
            Fault::Error(403, "user_banned"),
            403,
            "may not sign in",
        ),
        (
            Endpoint::User,
            Fault::Error(400, "validation_failed"),
            404,
            "not offered",
        ),
        (
            Endpoint::Enroll,
            Fault::Error(403, "no_authorization"),
            401,
            "sign in again",
        ),
        (
            Endpoint::Enroll,
            Fault::Error(422, "mfa_factor_name_conflict"),
            409,
            "already has",
        ),
        (
            Endpoint::Enroll,
            Fault::Error(422, "too_many_enrolled_mfa_factors"),
            409,
            "Remove one first",
        ),
    ] {
        world.stack.standin.fail_once(endpoint, fault);
        let reply = send(&page, &ada, "/auth/mfa/enrol", &[]).await;
        assert_says(&reply.expect(status), words);
    }
}

#[tokio::test]
async fn each_refusal_to_check_a_code_has_fitting_words() {
    let world = World::on_standin(Stack::builder()).await;
    let ada = world.add_user().await;
    world.add_authenticators::<1>(&ada).await;
    let (visitor, page) = world.half_signed_in(&ada).await;

    for (code, status, words) in [
        ("mfa_challenge_expired", 401, "has expired"),
        ("mfa_ip_address_mismatch", 401, "has expired"),
        ("mfa_totp_verify_not_enabled", 404, "not offered"),
        (
            "mfa_phone_verify_not_enabled",
            403,
            "turned off at Supabase",
        ),
    ] {
        world
            .stack
            .standin
            .fail_once(Endpoint::VerifyFactor, Fault::Error(422, code));
        let reply = send(&page, &visitor, "/auth/mfa", &[("code", "123456")]).await;
        assert_says(&reply.expect(status), words);
    }
    assert_eq!(known_as(&visitor).await, None);
}

const UNKNOWN: Fault = Fault::Error(400, "a_code_of_the_future");

#[tokio::test]
async fn an_unknown_code_refuses_a_login_counts_as_a_guess_and_is_logged_by_name() {
    let world = World::on_standin(Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "1/1h")).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    world.stack.standin.fail_once(Endpoint::Password, UNKNOWN);

    let reply = visitor.try_login(&ada, PASSWORD).await.expect(403);

    assert_says(&reply, "does not recognize");
    assert_eq!(known_as(&visitor).await, None);
    world.stack.vestibule().logged("a_code_of_the_future").await;
    assert_eq!(
        world
            .audited("event = 'login_failed' and detail = 'unrecognized'")
            .await,
        1
    );
    visitor.try_login(&ada, PASSWORD).await.expect(429);
}

#[tokio::test]
async fn an_unknown_code_reveals_no_account_to_someone_who_asks_for_mail() {
    let world = waiting_for_mail_errors().await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    world.stack.standin.fail_once(Endpoint::Otp, UNKNOWN);

    visitor
        .submit("/auth/magic", &[("email", &ada)])
        .await
        .expect(200);

    world.stack.vestibule().logged("a_code_of_the_future").await;
}
