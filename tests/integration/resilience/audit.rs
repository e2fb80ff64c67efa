//! The audit trail, and what neither it nor the log may hold.

use kit::{PASSWORD, Role, Stack};
use standin::{Endpoint, Fault};

use super::*;

#[tokio::test]
async fn each_event_is_recorded_once_with_who_and_from_where() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "1/15m");
    let stack = builder.start().await;
    let id = stack.add_user(ADA);
    let ada = stack.visitor();
    let from = |address: &str, request: Request| {
        let request = request.header("x-forwarded-for", address);
        request.header("user-agent", "Lynx")
    };
    let login = || from("192.0.2.1", ada.try_login(ADA, PASSWORD));

    for expected in [401, 429, 429] {
        let guess = from("192.0.2.66", ada.try_login(ADA, "wrong"));
        guess.await.expect(expected);
    }
    login().await.expect(303);
    login().await.expect(303);
    let logout = from("192.0.2.2", ada.submit("/auth/logout", &[]));
    logout.await.expect(303);
    login().await.expect(303);
    delete_sessions_of(&stack, ADA).await;
    login().await.expect(303);
    stack.standin.ban(id);
    demand_refresh(&stack, ADA).await;
    assert_revoked(&stack, &ada).await;
    stack.database.execute("truncate vestibule.sessions").await;

    let trail = format!(
        "select concat_ws(' | ', event, detail, replace(user_id::text, '{id}', 'her id'), email,
                          host(address), user_agent, regexp_replace(actor, '.*_', ''))
         from vestibule.audit where at between now() - interval '5 min' and now() order by id"
    );
    let login = "login | password | her id | ada@example.com | 192.0.2.1 | Lynx | service";
    assert_eq!(
        texts(&stack, &trail).await,
        [
            "login_failed | wrong_credentials | ada@example.com | 192.0.2.66 | Lynx | service",
            "lockout | password | ada@example.com | 192.0.2.66 | Lynx | service",
            login,
            "logout | replaced by a new login | her id | ada@example.com | 192.0.2.1 | Lynx | service",
            login,
            "logout | her id | ada@example.com | 192.0.2.2 | Lynx | service",
            login,
            "revocation | deleted in SQL | her id | ada@example.com | 127.0.0.1 | postgres",
            login,
            "revocation | user_banned | her id | ada@example.com | service",
            "revocation | truncated in SQL | 127.0.0.1 | postgres",
        ]
    );
}

#[tokio::test]
async fn a_change_whose_audit_row_cannot_be_written_does_not_happen() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    stack.add_user(BOB);
    let refuse_rows = "alter table vestibule.audit add check (false) not valid";
    stack.database.execute(refuse_rows).await;

    stack.visitor().try_login(BOB, PASSWORD).await.expect(503);
    ada.submit("/auth/logout", &[]).await.expect(503);
    let owner = stack.database.connect(Role::Owner).await;
    let deleted = owner.batch_execute("delete from vestibule.sessions").await;

    assert!(deleted.is_err());
    let stored = texts(&stack, "select email from vestibule.sessions").await;
    assert_eq!(stored, [ADA]);
}

#[tokio::test]
async fn rows_are_never_changed_and_go_only_after_the_retention() {
    let stack = Stack::start().await;
    let history = "insert into vestibule.audit (event, at)
                   select days::text, now() - days * interval '1 day' from unnest('{0,8,89,91}'::int[]) days";
    stack.database.execute(history).await;
    let ages = async || texts(&stack, "select event from vestibule.audit order by at desc").await;

    for role in [Role::Owner, Role::Service, Role::Admin, Role::Purge] {
        let client = stack.database.connect(role).await;
        for change in [
            "update vestibule.audit set event = 'nothing'",
            "delete from vestibule.audit",
            "truncate vestibule.audit",
            "select vestibule.purge(1000, '0')",
        ] {
            let outcome = client.batch_execute(change).await;
            assert!(outcome.is_err(), "{role:?}: {change}");
        }
    }
    assert_eq!(ages().await, ["0", "8", "89", "91"]);

    purge(&stack).await;
    assert_eq!(ages().await, ["0", "8", "89"]);
    let shorter = kit::Cli::new(["purge"])
        .set("DATABASE_URL", stack.database.url(Role::Purge))
        .set("VESTIBULE_AUDIT_RETENTION", "7d");
    shorter.run().await.expect_success();
    assert_eq!(ages().await, ["0"]);
}

#[tokio::test]
async fn no_log_line_and_no_row_holds_a_password_a_token_or_a_session_id() {
    let builder = Stack::builder().set("VESTIBULE_LOG_LEVEL", "trace");
    let stack = builder.relayed().start().await;
    let instance = stack.vestibule();
    let (typo, misplaced) = ("almost-the-password", "p@ssw0rd-in-the-wrong-field");
    let (ada, bob) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    let mut secrets = Vec::from([PASSWORD, typo, misplaced].map(String::from));
    for visitor in [&ada, &bob] {
        let cookie = visitor.session_cookie().unwrap();
        secrets.push(cookie.split_once('.').unwrap().1[..20].to_owned());
    }

    stack.visitor().try_login(ADA, typo).await.expect(401);
    stack.visitor().try_login(misplaced, ADA).await.expect(401);
    secrets.push(access_token(&verify(&ada, instance).await));
    demand_refresh(&stack, BOB).await;
    let fault = Fault::LostAnswer(502);
    stack.standin.fail_once(Endpoint::Refresh, fault);
    assert_recovers(&bob, instance).await;
    secrets.push(access_token(&verify(&bob, instance).await));
    stack.relay(0).cut();
    stack.visitor().try_login(ADA, PASSWORD).await.expect(503);
    ada.submit("/auth/logout", &[]).await.expect(503);
    stack.relay(0).restore();
    instance.ready().await;
    let dump = stack.database.dump().await;
    ada.logout().await;
    instance.terminate().await;

    let refreshes = stack.standin.calls(Endpoint::Refresh);
    secrets.push(refreshes[0].body["refresh_token"].as_str().unwrap().into());
    secrets.push(instance.settings().get("VESTIBULE_SECRET").unwrap().into());
    secrets.push(stack.database.postgres().password().into());
    let (log, rows) = (instance.log(), dump + &stack.database.dump().await);
    assert!(log.contains("a refresh failed") && rows.contains("login_failed"));
    for secret in secrets {
        let as_bytea: String = secret.bytes().map(|byte| format!("{byte:02x}")).collect();
        assert!(!log.contains(&secret), "the log holds {secret}");
        let stored = rows.contains(&secret) || rows.contains(&as_bytea);
        assert!(!stored, "a row holds {secret}");
    }
}
