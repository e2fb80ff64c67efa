//! Whoever reads the log, or fails to, holds up neither a request nor an exit.

use futures_util::{StreamExt, stream};

use super::*;

/// More than the queue and the pipe hold together.
const LINES: usize = 5000;

/// Each of these requests logs a line.
async fn overfill_the_queue(instance: &Vestibule) {
    let visitor = instance.visitor();
    let request = async |_| _ = visitor.get("/verify/no-such-term").await.expect(500);
    let requests = stream::iter(0..LINES).for_each_concurrent(8, request);
    requests.await;
}

#[tokio::test]
async fn a_stalled_reader_costs_lines_that_are_counted_and_holds_up_nothing() {
    let mut stack = Stack::start().await;
    let pipe = stack.instances[0].restart_with_log_pipe().await;
    let (instance, ada) = (stack.vestibule(), stack.signed_in(ADA).await);

    pipe.stall();
    overfill_the_queue(instance).await;
    assert_recovers(&ada, instance).await;
    assert!(metric(instance, "log_lines_dropped_total").await > 0);

    pipe.resume();
    let report = instance.logged("log lines were dropped").await;
    let dropped = metric(instance, "log_lines_dropped_total").await;
    assert!(report.ends_with(&format!("lines={dropped}")), "{report}");

    pipe.stall();
    overfill_the_queue(instance).await;
    assert!(instance.terminate().await.success());
}

#[tokio::test]
async fn the_last_line_is_written_before_the_exit() {
    let stack = Stack::start().await;
    assert!(stack.vestibule().terminate().await.success());
    assert!(stack.vestibule().log().ends_with("stopped\n"));
}
