//! A partner's user passes as behind nginx.

use kit::Partner;

use crate::front::{Proxy, Setup};

behind_each_proxy! {
    a_partners_user_passes_where_the_terms_say_so,
}

async fn a_partners_user_passes_where_the_terms_say_so(proxy: Proxy) {
    const PORTAL: &str = "https://portal.test";
    const PATH: &str = "/admin/echo";
    let partner = Partner::es256();
    let front = Setup::new(proxy)
        .change("role=admin", "partner")
        .set("VESTIBULE_PARTNER_ISSUER", Partner::ISSUER)
        .set("VESTIBULE_PARTNER_AUDIENCE", Partner::AUDIENCE)
        .set(
            "VESTIBULE_PARTNER_KEY_FILE",
            partner.key_file().to_str().unwrap(),
        )
        .set("VESTIBULE_PARTNER_ORIGINS", PORTAL)
        .start()
        .await;
    let guest = front.visitor();
    let form = guest
        .post("/auth/exchange")
        .form(&[("jwt", &partner.jwt("ada"))]);
    form.header("origin", PORTAL).await.expect(303);

    let echo = guest.get(PATH).await.expect(200).echo();
    assert_eq!(echo.header("x-vestibule-caller"), Some("partner"));
    assert_eq!(echo.header("cookie").unwrap_or_default(), "");
    guest.get("/echo").await.expect(401);
    for (origin, status) in [(PORTAL, 200), ("https://other.test", 403)] {
        guest
            .post(PATH)
            .header("origin", origin)
            .await
            .expect(status);
    }
}
