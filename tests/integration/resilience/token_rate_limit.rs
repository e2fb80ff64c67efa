//! Supabase gives an address one rate limit of 30 calls for logins and refreshes together.

use kit::{PASSWORD, Stack, StackBuilder};
use standin::{Endpoint, Fault, Standin};

use super::*;

/// Supabase limits as it does when hosted, and Vestibule paces itself as it does by default.
fn hosted() -> StackBuilder {
    Stack::builder()
        .standin(Standin::builder().rate_limits(true).start())
        .unset("VESTIBULE_SUPABASE_TOKEN_RATE")
        .unset("VESTIBULE_FAILURE_DELAY")
}

fn refused_by_supabase(stack: &Stack) -> usize {
    let calls = stack.standin.calls(Endpoint::Any);
    calls.iter().filter(|call| call.status == Some(429)).count()
}

#[tokio::test]
async fn a_class_of_thirty_behind_one_address_gets_in_though_five_mistype() {
    let stack = hosted().instances(2).start().await;
    let mut class = JoinSet::new();

    for number in 0..30 {
        let (pupil, email) = (stack.visitor(), format!("pupil{number}@example.com"));
        stack.add_user(&email);
        class.spawn(async move {
            if number % 6 == 0 {
                pupil.try_login(&email, "a typo").await.expect(401);
            }
            pupil.login(&email, PASSWORD).await;
            let echo = pupil.get("/echo").await.echo();
            assert_eq!(echo.header("x-user-email"), Some(email.as_str()));
        });
    }

    class.join_all().await;
    assert_eq!(refused_by_supabase(&stack), 0);
}

#[tokio::test]
async fn a_flood_of_logins_leaves_room_for_refreshes() {
    // So slow that nothing is refilled meanwhile, and no login has to wait.
    let builder = hosted().set("VESTIBULE_SUPABASE_TOKEN_RATE", "1/1h");
    let stack = builder.instances(2).start().await;
    let mut devices = vec![stack.signed_in(ADA).await];
    for _ in 1..5 {
        devices.push(another_device(&stack, ADA).await);
    }

    let flood = at_once((0..40).map(|n| {
        let (address, email) = (format!("192.0.2.{n}"), format!("user{n}@example.com"));
        login_from(&address, &stack.instances[n % 2], &email, "wrong")
    }));
    let replies = flood.join_all().await.into_iter();
    let turned_away = replies.filter(|reply| reply.status != 401).map(retry_after);

    assert_eq!(turned_away.count(), 20);
    demand_refresh(&stack, ADA).await;
    for device in &devices {
        assert_everywhere(&stack, device, 200).await;
    }
    assert_eq!(stack.standin.count(Endpoint::Refresh), 5);
    assert_eq!(refused_by_supabase(&stack), 0);
}

#[tokio::test]
async fn a_visitor_who_refreshes_many_sessions_leaves_room_for_others() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_SESSIONS", "100/1h");
    let mut stack = builder.start().await;
    let ada = stack.signed_in(ADA).await;
    stack.add_user(BOB);
    let hoard = [(); 31].map(|()| stack.visitor().from_address("127.0.0.66"));
    for device in &hoard {
        device.login(BOB, PASSWORD).await;
    }
    stack
        .standin
        .configure(|project| project.rate_limits = true);
    stack.instances[0]
        .restart_with(|settings| settings.set("VESTIBULE_SUPABASE_TOKEN_RATE", "1/1h"))
        .await;

    demand_refresh(&stack, BOB).await;
    for device in &hoard {
        assert_ne!(status(device, stack.vestibule()).await, 401);
    }

    demand_refresh(&stack, ADA).await;
    assert_everywhere(&stack, &ada, 200).await;
    another_device(&stack, ADA).await;
    assert_eq!(refused_by_supabase(&stack), 0);
}

#[tokio::test]
async fn with_a_forwarding_key_each_client_has_its_own_rate_limit() {
    let standin = Standin::builder().rate_limits(true).start();
    let stack = Stack::builder()
        .set("VESTIBULE_SUPABASE_TOKEN_RATE", "1/1h")
        .set("VESTIBULE_FORWARDING_KEY", standin.secret_key())
        .standin(standin)
        .start()
        .await;
    for n in 0..40 {
        let (address, email) = (format!("192.0.2.{n}"), format!("user{n}@example.com"));
        let guess = login_from(&address, stack.vestibule(), &email, "wrong");
        guess.await.expect(401);
    }
    stack.add_user(ADA);
    let ada = stack.visitor();
    let login = ada.try_login(ADA, PASSWORD);
    let login = login.header("x-forwarded-for", "198.51.100.7");
    login.await.expect(303);

    demand_refresh(&stack, ADA).await;
    assert_everywhere(&stack, &ada, 200).await;

    for endpoint in [Endpoint::Password, Endpoint::Refresh] {
        let call = stack.standin.calls(endpoint).pop().unwrap();
        assert_eq!(call.forwarded_for.as_deref(), Some("198.51.100.7"));
    }
}

#[tokio::test]
async fn supabases_429_is_not_called_a_wrong_password_nor_counted_as_one() {
    let stack = Stack::start().await;
    stack.add_user(ADA);
    let login = |password| {
        let body = serde_json::json!({ "email": ADA, "password": password });
        stack.visitor().post("/auth/login").json(&body)
    };
    let wrong = login("wrong").await.expect(401).json();
    let fault = Fault::Error(429, "over_request_rate_limit");
    stack.standin.fail(Endpoint::Password, fault);

    for _ in 0..6 {
        let reply = login(PASSWORD).await;
        assert_ne!(reply.json(), wrong);
        assert!(
            reply.text().to_lowercase().contains("try again"),
            "{reply:?}"
        );
        assert!(retry_after(reply) < 60);
    }

    stack.standin.clear_faults();
    login(PASSWORD).await.expect(200);
    let calls = stack.standin.calls(Endpoint::Password);
    assert!(calls.iter().all(|call| call.forwarded_for.is_none()));
}
