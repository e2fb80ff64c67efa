//! The console's guards and lists, over HTTP. Its journeys are in `journeys/console.rs`.

mod admission;

use kit::{Reply, Stack, StackBuilder};

const ADMIN: &str = "head@example.com";

fn with_console() -> StackBuilder {
    Stack::builder()
        .console()
        .set("VESTIBULE_ROLES", "user,teacher,admin,owner")
}

#[track_caller]
fn assert_says(reply: &Reply, words: &str) {
    assert!(reply.text().contains(words), "no {words:?} in {reply:?}");
}
