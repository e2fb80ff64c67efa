//! Real Postgres, nginx, Vestibule and Chromium on loopback, for the tests, the demo and the benchmark.
//!
//! Most tests begin with [`Stack::start`] and talk to it through a [`Visitor`] or a [`Browser`].
//! Each part stops when it is dropped, and prints its log if that happens in a panic.
//! The same tests run with the includes and with the module: see [`Variant`].
//! Whatever cannot be set up is a panic that says why.

mod app;
mod authenticator;
mod browser;
pub mod chaos;
mod check;
mod client;
mod console;
mod crowd;
mod database;
mod log_pipe;
mod mail;
mod nginx;
mod partner;
mod personal_token;
mod port;
mod postgres;
mod process;
mod raw;
mod relay;
mod reply;
mod scratch;
mod stack;
mod traveller;
mod vestibule;
mod visitor;
mod wait;
mod websocket;

pub use app::{App, Echo, decoded_header};
pub use authenticator::VirtualAuthenticator;
pub use browser::{Browser, BrowserOptions};
pub use check::from_every_worker;
pub use console::Console;
pub use crowd::Crowd;
pub use database::{Database, Role, migration_files};
pub use log_pipe::LogPipe;
pub use mail::{redirect_to, shipped_link};
pub use nginx::{
    Certificate, Nginx, Site, Variant, Wiring, by_wiring, for_module, nginx_module, uses_module,
};
pub use partner::Partner;
pub use port::Port;
pub use postgres::{Postgres, connect};
pub use process::{Process, find_program};
pub use raw::{RawConnection, raw_request};
pub use relay::Relay;
pub use reply::Reply;
pub use reqwest::Method;
pub use scratch::{TempDir, supervised};
pub use stack::{PASSWORD, Stack, StackBuilder};
pub use traveller::{Arrival, Traveller};
pub use vestibule::{Cli, Output, Settings, Vestibule, binary};
pub use visitor::{Request, Visitor};
pub use wait::{PATIENCE, eventually, eventually_some};
pub use websocket::{ServerSocket, WebSocket, accept_websocket};

use std::path::Path;

/// Every header that carries identity, and that a client must never be able to set.
pub const IDENTITY_HEADERS: [&str; 11] = [
    "X-User-Id",
    "X-User-Email",
    "X-User-Role",
    "X-User-Groups",
    "X-User-Name",
    "X-User-Claims",
    "X-Tenant-Id",
    "X-Resource-Role",
    "X-Vestibule-Caller",
    "X-Access-Token",
    "X-Vestibule-Identity",
];

/// Every header that the shipped `app.conf` keeps a client from sending to the app: our identity
/// headers, those of other auth proxies, and the few more that it only removes.
pub fn removed_headers() -> Vec<&'static str> {
    const ABOUT_THE_REQUEST: [&str; 13] = [
        "Authorization",
        "Connection",
        "Cookie",
        "Host",
        "Upgrade",
        "X-Forwarded-For",
        "X-Forwarded-Host",
        "X-Forwarded-Proto",
        "X-HTTP-Method",
        "X-HTTP-Method-Override",
        "X-Method-Override",
        "X-Real-IP",
        "X-Request-Id",
    ];
    let names: Vec<_> = include_str!("../../../nginx/vestibule/app.conf")
        .lines()
        .filter_map(|line| line.strip_prefix("proxy_set_header ")?.split(' ').next())
        .filter(|name| !ABOUT_THE_REQUEST.contains(name))
        .collect();
    assert!(IDENTITY_HEADERS.iter().all(|name| names.contains(name)));
    names
}

/// The root of the checkout.
pub fn repository() -> &'static Path {
    let kit = Path::new(env!("CARGO_MANIFEST_DIR"));
    kit.ancestors().nth(2).expect("the kit lies in tests/kit")
}

/// 128 random bits as 32 hexadecimal digits.
pub fn random_hex() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// The SHA-256 of `bytes` in hexadecimal, as [`Echo::body_sha256`] has it.
pub fn sha256_hex(bytes: &[u8]) -> String {
    use sha2::Digest;
    let digest = sha2::Sha256::digest(bytes);
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}
