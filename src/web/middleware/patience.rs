//! Who sends a request that may have to wait for a limit, and whether they are still there.

use crate::{
    domain::keyring::Purpose,
    infra::limits::Patience,
    web::{Fields, pages::Page, socket::Socket},
};

/// The patience of a request that has just arrived. A browser is known again by its form token,
/// and a client without cookies by its IP address and the email address that it sends.
pub fn of(page: &Page, fields: &Fields) -> Patience {
    let sender = page.login_cookie().form_token().unwrap_or_else(|| {
        let address = page.client.actor().address;
        format!("{address} {}", fields.typed("email"))
    });
    let sender = format!("sender\0{sender}");
    let sender = page.keyring.tag(Purpose::Counter, sender.as_bytes());
    Patience::of_sender(sender.collect())
}

/// For a request whose answer nobody else can collect.
pub fn until_hang_up(patience: Patience, page: &Page) -> Patience {
    match page.request.conn_data::<Socket>() {
        Some(socket) => patience.until(socket.hung_up()),
        None => patience,
    }
}
