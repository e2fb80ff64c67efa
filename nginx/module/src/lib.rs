//! Vestibule's nginx module: `vestibule on;` protects a server.
//!
//! The service makes every decision, `vestibule_client` holds the logic, and `sys` is the only code that
//! touches nginx. The files beside this one join the three. A request meets them in this order:
//!
//! | File | nginx's phase | Does |
//! |---|---|---|
//! | `arrival.rs` | server rewrite | removes forged headers and our credentials |
//! | `pages.rs` | rewrite | sends our pages to the service |
//! | `check.rs` | access | asks the cache or the service, and refuses |
//! | `forwarding.rs` | precontent | adds the identity |
//! | `response.rs` | header filters | keeps the answer from caches |
//! | `connection.rs` | while the answer is sent | ends it with its session |

mod arrival;
mod check;
mod config;
mod connection;
mod forwarding;
mod pages;
mod response;
mod state;
#[expect(unsafe_code, reason = "this is the layer over nginx")]
mod sys;
mod variables;
mod worker;
