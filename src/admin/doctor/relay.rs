//! The relay's apps, reached as the service will reach them.

use std::{io, time::Duration};

use tokio::time::timeout;

use super::Topic;
use crate::{infra::config::RelaySettings, web::relay::app};

const DEADLINE: Duration = Duration::from_secs(3);

pub async fn check(settings: &RelaySettings, topic: Topic<'_>) {
    for address in &settings.apps {
        let connected = timeout(DEADLINE, app::connect(address)).await;
        match connected.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into())) {
            Ok(_) => topic.pass(format!("{address} takes a connection")),
            Err(error) => topic.warn(
                format!("{address} takes no connection: {error}"),
                "start the app, or correct VESTIBULE_RELAY_APPS: Vestibule must reach it as nginx does",
            ),
        }
    }
}
