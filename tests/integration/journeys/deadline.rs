//! A Postgres that falls silent while Supabase checks a code is waited for only once.

use std::time::{Duration, Instant};

use kit::Stack;
use standin::Endpoint;

use super::{Authenticator, Form, World, send};

/// How long the 503 takes for a right and a wrong code, at a login and in a session.
async fn time_to_503() -> Duration {
    let world = World::on_standin(Stack::builder().relayed()).await;
    let mut answers = Vec::new();
    for (at_login, right) in [(true, true), (true, false), (false, true), (false, false)] {
        let user = world.add_user().await;
        let (visitor, page, mut app) = if at_login {
            let [app] = world.add_authenticators(&user).await;
            let (visitor, page) = world.half_signed_in(&user).await;
            (visitor, page, app)
        } else {
            let visitor = world.signed_in(&user).await;
            let page = visitor.submit("/auth/mfa/enrol", &[]).await.expect(200);
            let app = Authenticator::new(&Form(page.clone()).value("secret"));
            (visitor, page, app)
        };
        let code = if right {
            app.code().await
        } else {
            app.wrong_code()
        };
        answers.push(send(&page, &visitor, "/auth/mfa", &[("code", &code)]));
    }
    let (mut replies, mut gates) = (Vec::new(), Vec::new());
    for answer in answers {
        let gate = world.stack.standin.hold_after(Endpoint::VerifyFactor);
        replies.push(tokio::spawn(answer.into_future()));
        gate.arrived().await;
        gates.push(gate);
    }

    world.stack.relay(0).black_hole();
    drop(gates);

    let started = Instant::now();
    for reply in replies {
        reply.await.unwrap().expect(503);
    }
    started.elapsed()
}

#[tokio::test]
async fn a_code_check_says_503_within_three_seconds() {
    // A wait that is too long by design is so on every run, and one on a busy machine is not.
    let mut times = Vec::new();
    for _ in 0..4 {
        match time_to_503().await {
            took if took < Duration::from_secs(3) => return,
            took => times.push(took),
        }
    }
    panic!("the 503 took {times:?}");
}
