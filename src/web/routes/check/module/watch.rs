//! The relay's guard, for a connection that nginx carries itself.

use std::{pin::pin, time::Duration};

use futures_util::FutureExt;
use vestibule_common::channel::{Id, Standing, ToModule};

use super::{outbox::Outbox, ticket::ModuleTicket};
use crate::web::{
    relay::{Ending, Guard},
    service::ServiceHandle,
};

/// nginx pauses only a WebSocket while a check waits, and the check at the end of the outage grace would wait for
/// Postgres. So the check before that one ends the connection.
const LAST_CHECK: Duration = Duration::from_millis(750);

/// Tells the module of each change in the connection's standing, until it has ended.
pub async fn watch(
    id: Id,
    ticket: Option<ModuleTicket>,
    reconnects: bool,
    service: ServiceHandle,
    outbox: Outbox,
) {
    let mut told = Standing::InDoubt;
    let mut tell = |standing| {
        if std::mem::replace(&mut told, standing) != standing {
            outbox.send(&ToModule::Standing(id, standing));
        }
    };
    // An instance with another secret made the ticket. The client's next request will tell more.
    let Some(ticket) = ticket else {
        return tell(Standing::Ends(Ending::Outage));
    };
    let mut guard = Guard::new(service.part(), ticket.caller, ticket.app_has_token);
    if reconnects {
        guard.expect_reconnect();
    }
    loop {
        match check(&mut guard, || tell(Standing::InDoubt)).await {
            // The connection outlasts this instance, since the next one goes on watching it.
            Ok(()) | Err(Ending::Shutdown) => tell(Standing::Confirmed),
            Err(ending) => {
                guard.record(ending);
                tell(Standing::Ends(ending));
                if !ending.is_routine() {
                    return;
                }
            }
        }
        guard.next_check().await;
    }
}

async fn check(guard: &mut Guard, has_to_wait: impl FnOnce()) -> Result<(), Ending> {
    let verdict = {
        let mut check = pin!(guard.check());
        match check.as_mut().now_or_never() {
            Some(verdict) => verdict,
            None => {
                has_to_wait();
                check.await
            }
        }
    };
    match verdict {
        Ok(()) if guard.grace_ends_within(LAST_CHECK) => Err(Ending::Outage),
        verdict => verdict,
    }
}
