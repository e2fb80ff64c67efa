//! Lifting lock-outs, and whose name an audit row bears.

use kit::{PASSWORD, Role, Stack};
use standin::User;

use super::{ADA, BOB, assert_has, column, rows};
use crate::login::Form;

#[tokio::test]
async fn unlocking_empties_a_users_own_counters_and_nobody_elses() {
    let stack = Stack::builder()
        .set("VESTIBULE_LIMIT_FAILURES", "2/15m")
        .set("VESTIBULE_LIMIT_CODES", "2/15m")
        .start()
        .await;
    let ada = stack.standin.add_user(User::new(ADA, PASSWORD).totp());
    stack.add_user(BOB);
    let at_home = || stack.visitor().from_address("127.0.0.2");
    let halfway = stack.visitor();
    let asked = halfway.login(ADA, PASSWORD).await;
    let factor = Form::open(&halfway, asked.location()).await.value("factor");
    let answer = async |code: &str| {
        let fields = [("factor", &*factor), ("code", code)];
        halfway.submit("/auth/mfa", &fields).await.status
    };
    for status in [401, 401, 429] {
        assert_eq!(answer("000000").await, status);
        at_home().try_login(BOB, "wrong").await.expect(status);
    }
    at_home().try_login(ADA, "wrong").await.expect(401);
    at_home().try_login(ADA, "wrong").await.expect(401);
    at_home().try_login(ADA, PASSWORD).await.expect(429);

    let id = ada.to_string();
    for who in [ADA, &id] {
        let listed = rows(&stack, &["people", "lockouts", who]).await;
        let expected = ["wrong passwords", "wrong second factors"];
        assert_eq!(column(&listed, "too_many"), expected);
    }
    let said = stack.cli(["people", "unlock", &id]).run().await;
    assert_has(&said.expect_success(), "Lifted");

    assert!(rows(&stack, &["people", "lockouts", ADA]).await.is_empty());
    at_home().try_login(ADA, "wrong").await.expect(401);
    at_home().try_login(ADA, "wrong").await.expect(401);
    assert_eq!(answer(&stack.standin.totp_code(ada)).await, 303);
    at_home().try_login(BOB, PASSWORD).await.expect(429);
    let lifted = rows(&stack, &["audit", "--event", "lockout_lifted"]).await;
    assert_eq!(column(&lifted, "email"), [ADA]);
}

#[tokio::test]
async fn only_an_admins_login_can_put_a_name_on_an_audit_row_and_only_for_one_transaction() {
    let stack = Stack::start().await;
    stack.signed_in(ADA).await;
    stack.signed_in(BOB).await;
    let sign = r#"select set_config('vestibule.admin',
        '{"name": "head@example.com", "address": "203.0.113.9", "user_agent": "Firefox"}', true)"#;
    let revoke = |email| format!("select vestibule.revoke_user(null, '{email}')");

    let admin = stack.database.connect(Role::Admin).await;
    let signed = format!("{sign}; {}", revoke(ADA));
    admin.batch_execute(&signed).await.unwrap();
    admin.batch_execute(&revoke(BOB)).await.unwrap();
    let forged = format!(
        "{sign}; select vestibule.record_event('revocation', null, null, null, null, null)"
    );
    let service = stack.database.connect(Role::Service).await;
    service.batch_execute(&forged).await.unwrap();

    let listed = rows(&stack, &["audit", "--event", "revocation"]).await;
    let [admin, service] = [Role::Admin, Role::Service].map(|role| stack.database.user(role));
    let by_name = format!("head@example.com via {admin}");
    assert_eq!(column(&listed, "actor"), [by_name, admin, service]);
    assert_eq!(
        column(&listed, "address"),
        ["203.0.113.9", "127.0.0.1", "-"]
    );
}
