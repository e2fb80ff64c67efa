//! The relay's apps, reached as the service will reach them.

use std::{io, time::Duration};

use tokio::time::timeout;

use super::Report;
use crate::{infra::config::RelaySettings, web::relay::app};

const SUBJECT: &str = "relay";
const DEADLINE: Duration = Duration::from_secs(3);

pub async fn check(settings: &RelaySettings, report: &mut Report) {
    for address in &settings.apps {
        let connected = timeout(DEADLINE, app::connect(address)).await;
        match connected.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into())) {
            Ok(_) => report.pass(SUBJECT, format!("{address} takes a connection")),
            Err(error) => report.warn(
                SUBJECT,
                format!("{address} takes no connection: {error}"),
                "start the app, or correct VESTIBULE_RELAY_APPS: Vestibule must reach it as nginx does",
            ),
        }
    }
}
