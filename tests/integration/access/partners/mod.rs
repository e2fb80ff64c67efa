//! A partner's users.

mod frame;
mod jwts;
mod keys;
mod sessions;

use kit::{Partner, Request, StackBuilder, Visitor};
use serde_json::json;

const PORTAL: &str = "https://portal.test";
const COOKIE: &str = "vestibule-partner";
const KEY_FILE: &str = "VESTIBULE_PARTNER_KEY_FILE";

pub fn trusting(partner: &Partner, builder: StackBuilder) -> StackBuilder {
    builder
        .set("VESTIBULE_PARTNER_ISSUER", Partner::ISSUER)
        .set("VESTIBULE_PARTNER_AUDIENCE", Partner::AUDIENCE)
        .set(KEY_FILE, partner.key_file().display())
        .set("VESTIBULE_PARTNER_ORIGINS", PORTAL)
        .set("VESTIBULE_PARTNER_ROLE", "editor")
}

pub fn exchange(visitor: &Visitor, jwt: &str) -> Request {
    visitor.post("/auth/exchange").json(&json!({ "jwt": jwt }))
}
