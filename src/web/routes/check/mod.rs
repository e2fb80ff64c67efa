//! The proxies' adapters for the access check in `src/access`, and the answers to its refusals.
//!
//! nginx's includes ask `verify`, and its module talks to `module`. Caddy and Traefik ask `forward_auth`.

pub mod forbidden;
pub mod forward_auth;
pub mod module;
pub mod old_cookies;
mod over_quota;
mod ticket;
mod unavailable;
pub mod verify;
mod way_back;
