//! A socket that a partner's user has opened.

use kit::Partner;

use super::*;
use crate::access::partners::{exchange, trusting};

#[tokio::test]
async fn a_partners_user_keeps_a_socket_until_their_session_ends() {
    let partner = Partner::es256();
    let site = Site::with(trusting(&partner, Stack::builder())).await;
    let guest = site.stack.visitor();
    exchange(&guest, &partner.jwt("ada")).await.expect(200);
    let (cookie, origin) = (cookie(&guest), site.stack.url(""));
    let headers = [("cookie", &*cookie), ("origin", &origin)];

    let mut pair = site.open_with("/embed/", &headers).await;
    assert_eq!(pair.header("x-vestibule-caller"), Some("partner"));
    assert_eq!(pair.header("cookie"), None);
    pair.assert_open().await;
    guest.logout().await;
    pair.assert_closed(SIGN_IN_AGAIN, "session_ended").await;
}
