//! Supabase's token buckets, where it sees all visitors under Vestibule's one IP address.

use kit::{Reply, Stack, StackBuilder, Visitor, random_hex};
use standin::User;
use tokio::task::JoinSet;

use super::{PASSWORD, Variant, World, assert_says, open, send};

const STRANGER: &str = "127.0.0.66";
/// So slow that nothing is refilled during a test, and no call has to wait.
const NO_REFILL: &str = "1/1h";

async fn limited(builder: StackBuilder) -> World {
    World::start_as(Variant::OneAddress, builder).await
}

fn stranger(world: &World) -> Visitor {
    world.stack.visitor().from_address(STRANGER)
}

#[track_caller]
fn assert_told_to_wait(reply: &Reply) {
    assert_eq!(reply.status, 429, "{reply:?}");
    assert!(reply.header("retry-after").is_some());
    assert_says(reply, "you have to wait. Please try again in");
}

#[tokio::test]
async fn a_visitor_with_dead_links_and_wrong_codes_leaves_room_for_a_good_link() {
    let builder = Stack::builder().set("VESTIBULE_SUPABASE_VERIFY_RATE", NO_REFILL);
    let world = limited(builder).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;

    let stranger = stranger(&world);
    for _ in 0..31 {
        let (hash, email) = (random_hex().repeat(2), world.new_address());
        let link = [("type", "email"), ("token_hash", &hash[..56])];
        let code = [("type", "email"), ("email", &email), ("code", "123456")];
        stranger.submit("/auth/confirm", &link).await;
        stranger.submit("/auth/confirm", &code).await;
    }

    world.confirm(&visitor, &mail).await.expect(303);
    assert_eq!(world.rate_limited(), 0);
}

#[tokio::test]
async fn a_visitor_who_asks_for_many_mails_is_told_to_wait_and_others_get_theirs() {
    let builder = Stack::builder().set("VESTIBULE_SUPABASE_OTP_RATE", NO_REFILL);
    let world = limited(builder).await;
    let stranger = stranger(&world);
    for path in ["/auth/magic", "/auth/recover"] {
        let ask = |email: &str| stranger.submit(path, &[("email", email)]);
        for _ in 0..31 {
            ask(&world.new_address()).await;
        }

        let ada = world.add_user().await;
        assert_told_to_wait(&ask(&ada).await);
        assert_told_to_wait(&ask(&world.new_address()).await);
        world.mail_from(&world.stack.visitor(), path, &ada).await;
    }
    assert_eq!(world.rate_limited(), 0);
}

#[tokio::test]
async fn a_visitor_with_accounts_of_their_own_leaves_room_for_other_logins() {
    let builder = Stack::builder()
        .set("VESTIBULE_SUPABASE_TOKEN_RATE", NO_REFILL)
        .instances(2);
    let world = limited(builder).await;
    let mut last = None;
    for _ in 0..4 {
        let own = world.add_user().await;
        for _ in 0..8 {
            last = Some(stranger(&world).try_login(&own, PASSWORD).await);
        }
    }

    world.signed_in(&world.add_user().await).await;
    assert_told_to_wait(&last.unwrap());
    assert_eq!(world.rate_limited(), 0);
}

#[tokio::test]
async fn a_visitor_with_an_authenticator_of_their_own_leaves_room_for_other_codes() {
    let builder = Stack::builder()
        .set("VESTIBULE_SUPABASE_MFA_RATE", NO_REFILL)
        .set("VESTIBULE_LIMIT_CODES", "100/1h");
    let world = limited(builder).await;
    let (ada, own) = (world.add_user().await, world.add_user().await);
    let [mut app] = world.add_authenticators(&ada).await;
    let [own_app] = world.add_authenticators(&own).await;
    let (stranger, page) = world.half_signed_in(&own).await;
    let stranger = stranger.from_address(STRANGER);
    let guess = || {
        send(
            &page,
            &stranger,
            "/auth/mfa",
            &[("code", &own_app.wrong_code())],
        )
    };
    for _ in 0..31 {
        guess().await;
    }

    let (visitor, page) = world.half_signed_in(&ada).await;
    send(&page, &visitor, "/auth/mfa", &[("code", &app.code().await)])
        .await
        .expect(303);
    assert_told_to_wait(&guess().await);
    assert_eq!(world.rate_limited(), 0);
}

#[tokio::test]
async fn a_class_of_thirty_five_behind_one_ip_address_signs_in_by_mail() {
    // Twenty times as fast as by default, here and at Supabase.
    let builder = Stack::builder()
        .set("VESTIBULE_SUPABASE_OTP_RATE", "600/5m")
        .set("VESTIBULE_SUPABASE_VERIFY_RATE", "600/5m");
    let world = World::on_standin(builder).await;
    let standin = &world.stack.standin;
    standin.configure(|project| Variant::OneAddress.apply(project));
    standin.configure(|project| (project.otp_rate, project.verify_rate) = (600, 600));
    let class = [(); 35].map(|()| (world.stack.visitor(), world.new_address()));

    let (mut asking, mut clicking) = (JoinSet::new(), Vec::new());
    for (pupil, email) in &class {
        standin.add_user(User::new(email, PASSWORD));
        asking.spawn(
            pupil
                .submit("/auth/magic", &[("email", email)])
                .into_future(),
        );
    }
    assert!(
        asking
            .join_all()
            .await
            .iter()
            .all(|page| page.status == 200)
    );
    for (pupil, email) in &class {
        let page = open(pupil, &world.shipped_link(&world.next_mail(email).await)).await;
        clicking.push(send(&page, pupil, "/auth/confirm", &[]).into_future());
    }

    for reply in JoinSet::from_iter(clicking).join_all().await {
        reply.expect(303);
    }
    assert_eq!(world.rate_limited(), 0);
}
