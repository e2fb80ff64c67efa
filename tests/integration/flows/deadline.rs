//! A Postgres that falls silent while Supabase checks a code is waited for only once.

use kit::Stack;
use standin::Endpoint;

use super::{Authenticator, Form, World, send};

/// For a right and a wrong code, at a login and in a session.
#[tokio::test]
async fn a_code_check_says_503_after_one_wait() {
    let builder = Stack::builder().set("VESTIBULE_LOG_LEVEL", "trace");
    let world = World::on_standin(builder.relayed()).await;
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

    for reply in replies {
        reply.await.unwrap().expect(503);
    }
    // The page to which a form is redirected is a request of its own.
    let waits = world.stack.vestibule().waits_for_postgres().await;
    assert!(waits.len() >= 4, "{waits:?}");
    assert!(waits.iter().all(|&count| count == 1), "{waits:?}");
}
