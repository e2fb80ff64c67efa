//! HTTP: the server, its routes and its pages.
//!
//! `server` starts the `service` and serves `routes`, which has the handlers. Those are built from
//! `pages`, read requests with `request`, and have `middleware` around them.

mod login_cookie;
mod middleware;
mod pages;
mod problem;
mod rate_limit;
pub mod relay;
mod request;
mod routes;
mod server;
mod service;
mod socket;

pub use pages::{assets::STYLESHEET, html, names, see_other};
pub use problem::Problem;
pub use request::{Fields, actor_behind};
pub use server::{serve, stop_signal, unix_socket};
use service::State;
