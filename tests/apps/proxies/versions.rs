//! A version that would leak does not load the examples.

use crate::front::{Proxy, Setup, old};

async fn assert_refuses(proxy: Proxy, name: &str, version: &str, because_of: &str) {
    let setup = Setup::new(proxy);
    let process = setup.spawn(old(name, version));
    assert!(!process.exited().await.success());
    assert!(process.log().contains(because_of), "{}", process.log());
}

#[tokio::test]
async fn a_caddy_that_would_send_placeholders_refuses_to_start() {
    assert_refuses(Proxy::Caddy, "caddy", "2.8.4", "{block}").await;
}

#[tokio::test]
async fn a_traefik_that_would_pass_other_spellings_refuses_to_start() {
    assert_refuses(Proxy::Traefik, "traefik", "3.7.10", "aliasHeadersStrategy").await;
}
