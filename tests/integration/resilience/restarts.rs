//! Stopping, replacing and re-keying instances logs nobody out.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use kit::{PASSWORD, Settings, Stack, eventually, random_hex};
use standin::Endpoint;
use tokio::net::TcpStream;

use super::*;

async fn begin_to_stop(instance: &Vestibule) {
    instance.process().signal("TERM");
    eventually("it takes no new connection", async || {
        TcpStream::connect(instance.address()).await.is_err()
    })
    .await;
}

#[tokio::test]
async fn sigterm_finishes_requests_and_writes_pending_activity() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    assert_everywhere(&stack, &ada, 200).await;
    stack.add_user(BOB);
    let gate = stack.standin.hold_after(Endpoint::Password);
    let login = tokio::spawn(stack.visitor().try_login(BOB, PASSWORD).into_future());
    gate.arrived().await;

    begin_to_stop(stack.vestibule()).await;
    gate.release();

    login.await.unwrap().expect(303);
    assert!(stack.vestibule().process().exited().await.success());
    let seen = "select email from vestibule.sessions where last_seen_at > created_at";
    assert_eq!(texts(&stack, seen).await, [ADA]);
}

#[tokio::test]
async fn sigterm_breaks_off_no_write_on_a_connection_that_a_request_opened() {
    let stack = Stack::builder()
        .set("VESTIBULE_POOL_SIZE", 2)
        .set("VESTIBULE_LOG_LEVEL", "debug")
        .start()
        .await;
    // Past nginx, whose kept-alive connections would keep the worker for a while.
    let ada = stack.vestibule().visitor();
    stack.add_user(ADA);
    ada.login(ADA, PASSWORD).await;
    let slow_writes_and_no_connections = "
        update vestibule.sessions set last_seen_at = now() - interval '10 min';
        create function slowly() returns trigger language plpgsql
            as 'begin perform pg_sleep(1.5); return new; end';
        create trigger slowly before update on vestibule.sessions for each row execute function slowly();
        select pg_terminate_backend(pid) from pg_stat_activity
        where datname = current_database() and usename like '%service' and query not like 'listen%'";
    stack.database.execute(slow_writes_and_no_connections).await;
    eventually("a request opens a connection", async || {
        ada.try_login(BOB, "wrong").await.status == 401
    })
    .await;
    assert_recovers(&ada, stack.vestibule()).await;
    eventually("the activity is being written", async || {
        stack.database.calls("touch_sessions") > 0
    })
    .await;

    assert!(stack.vestibule().terminate().await.success());

    let log = stack.vestibule().log();
    let broken_off = |line: &str| line.contains("activity") && line.contains("closed");
    assert!(!log.lines().any(broken_off));
}

#[tokio::test]
async fn no_request_fails_during_a_rolling_restart() {
    let mut stack = Stack::builder().instances(2).start().await;
    let ada = stack.signed_in(ADA).await;
    let done = Arc::new(AtomicBool::new(false));
    let traffic = tokio::spawn({
        let (ada, done) = (ada.clone(), Arc::clone(&done));
        async move {
            while !done.load(SeqCst) {
                ada.get("/echo").await.expect(200);
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        }
    });

    stack.instances[0].restart().await;
    // Without max_fails=0, nginx shuns an instance for a while after it was refused there. The
    // module shuns none, and stays with the second until that stops.
    eventually("nginx uses the first instance again", async || {
        kit::uses_module()
            || traffic.is_finished()
            || metric(stack.vestibule(), "cached_sessions").await == 1
    })
    .await;
    stack.instances[1].restart().await;

    done.store(true, SeqCst);
    traffic.await.unwrap();
}

fn with_secrets(primary: &str, accepted: &str) -> impl FnOnce(Settings) -> Settings {
    move |settings| {
        settings
            .set("VESTIBULE_SECRET", primary)
            .set("VESTIBULE_ACCEPTED_SECRETS", accepted)
    }
}

#[tokio::test]
async fn a_secret_changes_in_two_roll_outs_without_logging_anyone_out() {
    let mut stack = Stack::builder().instances(2).start().await;
    let settings = stack.vestibule().settings();
    let old = settings.get("VESTIBULE_SECRET").unwrap().to_owned();
    let new = random_hex();
    stack.add_user(ADA);
    let mut devices = Vec::new();

    for (primary, accepted) in [(&old, &new), (&new, &old)] {
        for number in 0..2 {
            let instance = &mut stack.instances[number];
            instance.restart_with(with_secrets(primary, accepted)).await;
            let device = instance.visitor();
            device.login(ADA, PASSWORD).await;
            devices.push(device);
            // A refresh encrypts the session anew, under this instance's primary secret.
            demand_refresh(&stack, ADA).await;
            for device in &devices {
                assert_eq!(status(device, &stack.instances[number]).await, 200);
                assert_everywhere(&stack, device, 200).await;
            }
        }
    }

    let too_early = |settings: Settings| settings.unset("VESTIBULE_ACCEPTED_SECRETS");
    stack.instances[0].restart_with(too_early).await;
    assert_eq!(status(&devices[0], &stack.instances[0]).await, 401);
    assert_eq!(status(&devices[3], &stack.instances[0]).await, 200);
    assert_eq!(status(&devices[0], &stack.instances[1]).await, 200);
}
