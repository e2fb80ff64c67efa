//! A mailed link is a hash of the email address and the code, so trying links is guessing codes.

use kit::{Reply, Stack};
use standin::{Endpoint, Mail, token_hash};

use super::{World, assert_says, known_as, open, send};

const ASKS_FOR_EMAIL: &str = "cannot be checked without its email address";

async fn three_guesses() -> World {
    World::start(Stack::builder().set("VESTIBULE_LIMIT_CODES", "3/15m")).await
}

/// From another IP address each time, so that only a limit on the account can stop it.
async fn try_link(world: &World, hash: &str, more: &[(&str, &str)]) -> Reply {
    let from = format!(
        "127.1.{}.{}",
        rand::random::<u8>(),
        rand::random_range(1..255)
    );
    let fields = [&[("type", "email"), ("token_hash", hash)], more].concat();
    let stranger = world.stack.visitor().from_address(&from);
    stranger.submit("/auth/confirm", &fields).await
}

async fn guess_wrongly(world: &World, email: &str, more: &[(&str, &str)]) {
    for code in ["0", "1", "2"] {
        let reply = try_link(world, &token_hash(email, code), more).await;
        assert_says(&reply.expect(400), "expired or has been used");
    }
}

async fn link_context_of(world: &World, mail: &Mail) -> String {
    let page = open(&world.stack.visitor(), &world.shipped_link(mail)).await;
    crate::login::Form(page).value("postmark")
}

#[tokio::test]
async fn guesses_in_link_form_meet_the_accounts_limit_and_the_owners_link_still_works() {
    let world = three_guesses().await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    let named = [("email", ada.as_str())];

    guess_wrongly(&world, &ada, &[]).await;
    for more in [&[][..], &[("postmark", "bWFkZSB1cA")]] {
        let lucky = try_link(&world, &mail.token_hash, more).await;
        assert_says(&lucky.expect(400), ASKS_FOR_EMAIL);
    }
    guess_wrongly(&world, &ada, &named).await;
    try_link(&world, &mail.token_hash, &named).await.expect(429);

    let phone = world.stack.visitor();
    world.confirm(&phone, &mail).await.expect(303);
    assert_eq!(known_as(&phone).await, Some(ada));
}

#[tokio::test]
async fn a_guess_that_is_counted_for_one_account_opens_no_other() {
    let world = three_guesses().await;
    let (own, stranger) = (world.add_user().await, world.stack.visitor());
    let own_mail = world.mail_from(&stranger, "/auth/magic", &own).await;
    let context = link_context_of(&world, &own_mail).await;

    for (name, answer) in [
        (("email", own.as_str()), "another email address"),
        (("postmark", &context), "expired or has been used"),
    ] {
        let ada = world.add_user().await;
        let mail = world.mail_from(&stranger, "/auth/magic", &ada).await;
        let lucky = try_link(&world, &mail.token_hash, &[name]).await;
        assert_says(&lucky.expect(400), answer);
    }
    assert_eq!(world.audited("event = 'login'").await, 0);
}

#[tokio::test]
async fn an_invitation_has_no_link_context_and_works_with_its_email_address_while_others_guess() {
    let world = three_guesses().await;
    let (ada, visitor) = (world.new_address(), world.stack.visitor());
    world.invite(&ada).await;
    let mail = world.next_mail(&ada).await;
    guess_wrongly(&world, &ada, &[]).await;

    let page = world.confirm(&visitor, &mail).await.expect(400);
    assert_says(&page, ASKS_FOR_EMAIL);
    let typed = ada.to_uppercase();
    send(&page, &visitor, "/auth/confirm", &[("email", &typed)])
        .await
        .expect(303);

    assert_eq!(known_as(&visitor).await, Some(ada));
}

#[tokio::test]
async fn dead_links_from_the_owners_own_ip_address_do_not_block_her_link() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "2/15m");
    let world = World::on_standin(builder).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let asked = visitor.submit("/auth/magic", &[("email", &ada)]).await;
    let mail = world.next_mail(&ada).await;
    for code in ["0", "1", "2", "3"] {
        let link = [("type", "email"), ("token_hash", &token_hash(&ada, code))];
        let neighbour = world.stack.visitor();
        neighbour.submit("/auth/confirm", &link).await;
    }
    assert_eq!(world.stack.standin.count(Endpoint::Verify), 2);

    assert!(!asked.text().contains(&link_context_of(&world, &mail).await));
    world.confirm(&visitor, &mail).await.expect(303);
}

async fn invitation(world: &World) -> (String, Mail) {
    let email = world.new_address();
    world.invite(&email).await;
    let mail = world.next_mail(&email).await;
    (email, mail)
}

#[tokio::test]
async fn junk_links_from_one_ip_address_leave_a_class_at_another_its_invitations() {
    let world = World::on_standin(Stack::builder()).await;
    let stranger = world.stack.visitor().from_address("127.2.0.1");
    for code in 0..12 {
        let hash = token_hash("nobody@example.com", &code.to_string());
        let link = [("type", "email"), ("token_hash", &hash)];
        stranger.submit("/auth/confirm", &link).await.expect(400);
    }

    for _ in 0..35 {
        let (_, mail) = invitation(&world).await;
        world
            .confirm(&world.stack.visitor(), &mail)
            .await
            .expect(303);
    }
}

#[tokio::test]
async fn a_typo_spends_no_invitation_and_the_same_typo_twice_leads_to_a_recovery() {
    let world = three_guesses().await;
    guess_wrongly(&world, "nobody@example.com", &[]).await;
    let typo = "typo@example.com";

    for repeats_the_typo in [false, true] {
        let ((ada, mail), visitor) = (invitation(&world).await, world.stack.visitor());
        let page = world.confirm(&visitor, &mail).await.expect(400);
        let answer = |email, again| {
            send(
                &page,
                &visitor,
                "/auth/confirm",
                &[("email", email), ("email_again", again)],
            )
        };

        let differing = answer(typo, &ada).await.expect(400);
        assert_says(&differing, "two email addresses differ");
        assert_says(&differing, "name=\"email_again\"");
        if repeats_the_typo {
            let spent = answer(typo, typo).await.expect(400);
            assert_says(&spent, "another email address");
            assert_says(&spent, "/auth/recover");
            let mail = world.mail_from(&visitor, "/auth/recover", &ada).await;
            world.confirm(&visitor, &mail).await.expect(303);
        } else {
            answer(&ada, &ada).await.expect(303);
        }
        assert_eq!(known_as(&visitor).await.as_ref(), Some(&ada));
    }
}

#[tokio::test]
async fn dead_links_with_a_context_count_for_their_ip_address_and_a_good_one_still_works() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "2/15m");
    let world = World::on_standin(builder).await;
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    let context = link_context_of(&world, &mail).await;

    for (code, status) in [("0", 400), ("1", 400), ("2", 429), ("3", 429)] {
        let hash = token_hash(&ada, code);
        let link = [
            ("type", "email"),
            ("token_hash", &hash),
            ("postmark", &context),
        ];
        visitor.submit("/auth/confirm", &link).await.expect(status);
    }

    assert_eq!(world.audited("event = 'login_failed'").await, 2);
    world.confirm(&visitor, &mail).await.expect(303);
}

#[tokio::test]
async fn a_class_behind_one_ip_address_accepts_its_invitations_all_at_once() {
    let world = World::on_standin(Stack::builder()).await;
    let mut class = Vec::new();
    for _ in 0..35 {
        class.push(invitation(&world).await);
    }

    let accept = async |(email, mail): &(String, Mail)| {
        let visitor = world.stack.visitor();
        let page = world.confirm(&visitor, mail).await;
        if page.text().contains(ASKS_FOR_EMAIL) {
            let typed = [("email", email.as_str()), ("email_again", email)];
            send(&page, &visitor, "/auth/confirm", &typed).await;
        }
        assert_eq!(known_as(&visitor).await.as_ref(), Some(email));
    };
    futures_util::future::join_all(class.iter().map(accept)).await;
}
