//! Who may remove a second factor.

use kit::Stack;

use super::{Form, World};

#[tokio::test]
async fn a_session_that_gave_no_code_removes_nothing_and_none_is_audited() {
    let world = World::start(Stack::builder()).await;
    let ada = world.add_user().await;
    let visitor = world.signed_in(&ada).await;
    let page = visitor.submit("/auth/mfa/enrol", &[]).await.expect(200);
    let unfinished = Form(page).value("factor");

    let removal = visitor.submit("/auth/mfa/remove", &[("factor", &unfinished)]);

    removal.await.expect(404);
    assert_eq!(world.audited("event = 'factor_removed'").await, 0);
}
