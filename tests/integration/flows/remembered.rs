//! "Remember me" through a step-up.

use kit::Stack;

use super::{Authenticator, Form, PASSWORD, World, send};

#[tokio::test]
async fn a_step_up_keeps_the_cookie_as_remembered_as_it_was_whatever_the_settings_are_by_now() {
    // The idle timeouts alone would suggest the opposite in both cases.
    for (tick, later) in [("on", "7d"), ("", "90m")] {
        let mut world = World::start(Stack::builder()).await;
        let (ada, visitor) = (world.add_user().await, world.stack.visitor());
        let login = [
            ("email", ada.as_str()),
            ("password", PASSWORD),
            ("remember", tick),
        ];
        visitor.submit("/auth/login", &login).await.expect(303);
        world.stack.instances[0]
            .restart_with(|settings| {
                settings
                    .set("VESTIBULE_REMEMBER_ME", later)
                    .set("VESTIBULE_IDLE_TIMEOUT", "30m")
            })
            .await;

        let page = visitor.submit("/auth/mfa/enrol", &[]).await.expect(200);
        let code = Authenticator::new(&Form(page.clone()).value("secret"))
            .code()
            .await;
        let done = send(&page, &visitor, "/auth/mfa", &[("code", &code)]).await;

        let cookie = done.set_cookie("vestibule").unwrap();
        assert_eq!(cookie.contains("Max-Age=259"), tick == "on", "{cookie}");
        assert_eq!(cookie.contains("Max-Age"), tick == "on", "{cookie}");
    }
}
