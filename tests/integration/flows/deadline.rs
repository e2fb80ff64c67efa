//! A Postgres that falls silent while Supabase checks a code is waited for only once.

use std::time::{Duration, Instant};

use kit::Stack;
use standin::Endpoint;

use super::{Authenticator, Form, World, send};

/// How long Vestibule waits for a statement.
const ONE_WAIT: Duration = Duration::from_secs(2);
/// What the three seconds leave beside that.
const SLACK: Duration = Duration::from_secs(1);

/// For a right and a wrong code, at a login and in a session.
#[tokio::test]
async fn a_code_check_says_503_within_three_seconds() {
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

    // The yardstick also takes in what a busy machine adds to one wait and one request.
    let started = Instant::now();
    let yardstick = async {
        tokio::time::sleep(ONE_WAIT).await;
        world.stack.visitor().get("/auth/style.css").await;
        started.elapsed()
    };
    let answered = async {
        for reply in replies {
            reply.await.unwrap().expect(503);
        }
        started.elapsed()
    };
    let (yardstick, took) = tokio::join!(yardstick, answered);
    assert!(took < yardstick + SLACK, "{took:?} against {yardstick:?}");
}
