//! Supabase spaces out the mails to a user. Whoever asks too soon gets a mail, or the time to wait.

use std::time::Duration;

use futures_util::future::join_all;
use kit::{Reply, Stack};
use standin::{Endpoint, Fault, MailKind};

use super::{ASKING, PASSWORD, Variant, World, assert_says, known_as, send};

async fn ask(world: &World, path: &str, email: &str) -> Reply {
    let fields = [("email", email), ("password", PASSWORD)];
    world.stack.visitor().submit(path, &fields).await
}

async fn let_half_an_hour_pass(world: &World, email: &str) {
    let sql = "update vestibule.limits set attempts[1] = attempts[1] - interval '30 minutes'
               where weights is not null";
    world.stack.database.execute(sql).await;
    world.age_user(email, Duration::from_mins(30)).await;
}

#[track_caller]
fn seconds_to_wait(reply: Reply) -> u64 {
    let reply = reply.expect(429);
    let seconds = reply.header("retry-after").expect("a time to wait");
    assert_says(&reply, "was asked for a moment ago");
    seconds.parse().unwrap()
}

#[tokio::test]
async fn a_mail_soon_after_one_on_its_timer_gets_the_time_to_wait_with_or_without_an_account() {
    let builder = Stack::builder().set("VESTIBULE_SIGNUP", true);
    let world = World::start(builder.set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let after = async |(first, held_up): (&str, &[&str])| {
        for email in [world.add_user().await, world.new_address()] {
            ask(&world, first, &email).await.expect(200);
            for second in held_up {
                assert!(seconds_to_wait(ask(&world, second, &email).await) <= 3600);
            }
        }
    };

    let [magic, recover, sign_up] = ASKING;
    let pairs: [(_, &[_]); 3] = [
        (magic, &ASKING),
        (recover, &[magic, recover]),
        (sign_up, &[magic, sign_up]),
    ];
    join_all(pairs.map(after)).await;

    assert_eq!(world.audited("event = 'mail_requested'").await, 6);
    assert_eq!(world.audited("event = 'lockout'").await, 0);
}

#[tokio::test]
async fn after_a_used_link_the_wait_counts_down_and_ends_in_a_mail() {
    let world = World::start(Stack::builder().set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    world.confirm(&visitor, &mail).await.expect(303);

    let_half_an_hour_pass(&world, &ada).await;
    assert!(seconds_to_wait(ask(&world, "/auth/recover", &ada).await) <= 1800);
    let_half_an_hour_pass(&world, &ada).await;

    let mail = world.mail_from(&visitor, "/auth/recover", &ada).await;
    assert_eq!(mail.kind, MailKind::Recovery);
}

#[tokio::test]
async fn a_mail_on_two_timers_is_told_the_longer_wait() {
    let builder = Stack::builder().set("VESTIBULE_SIGNUP", true);
    let world = World::start(builder.set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let [magic, recover, sign_up] = ASKING;
    // The order in which the timers are read differs from address to address.
    let emails = join_all([(); 4].map(|()| world.add_user())).await;
    let all_ask = async |path| join_all(emails.iter().map(|it| ask(&world, path, it))).await;
    all_ask(sign_up).await;
    let_half_an_hour_pass(&world, &emails[0]).await;
    all_ask(recover).await;

    for reply in all_ask(magic).await {
        assert!(seconds_to_wait(reply) > 1800);
    }
}

#[tokio::test]
async fn a_sign_in_mail_soon_after_an_invitation_is_put_off_and_reveals_no_account() {
    let with = async |variant| {
        let world = World::start_as(variant, Stack::builder()).await;
        let ada = world.new_address();
        world.invite(&ada).await;
        world.next_mail(&ada).await;
        world.age_user(&ada, Duration::from_secs(56)).await;

        ask(&world, "/auth/magic", &ada).await.expect(200);

        assert_eq!(world.next_mail(&ada).await.kind, MailKind::Signup);
    };
    tokio::join!(with(Variant::Usual), with(Variant::SignupOff));
}

#[tokio::test]
async fn a_lost_answer_is_told_as_unknown_and_the_mail_that_went_out_stays_good() {
    // Only a failure that comes within this delay is told, and it ends the delay.
    let builder = Stack::builder().set("VESTIBULE_FAILURE_DELAY", "10s");
    let world = World::on_standin(builder.set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let standin = &world.stack.standin;
    standin.fail_once(Endpoint::Otp, Fault::LostAnswer(502));

    let page = visitor.submit("/auth/magic", &[("email", &ada)]).await;

    assert_says(&page, "cannot tell whether the email was sent");
    seconds_to_wait(ask(&world, "/auth/magic", &ada).await);
    let code = world.next_mail(&ada).await.code.unwrap();
    let typed = [("email", ada.as_str()), ("code", &code)];
    let sent = send(&page.expect(503), &visitor, "/auth/confirm", &typed);
    sent.await.expect(303);
    assert_eq!(known_as(&visitor).await, Some(ada));
}
