//! HTTP: the server, what it reads from requests, its routes and its pages.

mod accept_language;
mod assets;
mod captcha;
mod csp;
mod csrf;
mod explain;
mod factor_prompt;
mod form;
mod framing;
mod governor;
mod idempotency;
mod login_cookie;
mod middleware;
pub mod names;
mod notice;
mod page;
mod problem;
mod qr_code;
pub mod relay;
mod request;
mod routes;
mod server;
pub mod service;
mod socket;
mod submission;
mod token_request;

pub use assets::STYLESHEET;
pub use page::{html, see_other};
pub use problem::Problem;
pub use request::{Fields, actor_behind};
pub use server::{serve, stop_signal, unix_socket};
