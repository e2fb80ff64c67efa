//! Samples of what released versions stored or handed out. Every later release must accept them.
//!
//! Never change a sample. This module is in the top layer so that it can name every layer's types.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use actix_web::http::header::HeaderMap;
use base64::{Engine, prelude::BASE64_STANDARD};
use secrecy::ExposeSecret;
use serde::Serialize;
use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::{
    admin::console::ConsoleFormToken,
    auth::{
        account::EmailChange,
        hand_over::{self, HandOverState, HostCookie, Offer, StateSecret},
        jwt::Signer,
        local_accounts::Record,
        login::{LinkContextToken, PendingLogin},
        session::{Browser, Carrier, Contents, SessionId, Successor},
        shared_link::SharedLink,
    },
    domain::{
        factor_kind::FactorKind,
        identity::IdentityKind,
        keyring::{Keyring, tests::keyring},
        token::Encrypted,
    },
    infra::{
        config::AppAddress,
        limits::{Counted, Receipts},
    },
    web::relay::{Ticket, signature},
};

const SECRET: &str = "the secret of format version one";
const COOKIE: &str = "vst1.rw8h4D-bHL1i-K82m_e-TyPWr_4n6EGwp1St4JpdHhlsGf1B4a32cHY0w5ScAqth";
const API_TOKEN: &str = "vsk1.rw8h4D-bHL1i-K82m_e-TyPWr_4n6EGwp1St4JpdHhk-RLvHjBieIEp64a1foZFO";
const ROW_KEY: &str = "D4ASg0xfqCYMsEQHxnCk6TmhSgyaRqkRwRindFxVUp4=";
const SESSION: &str = "\
    AUQ9UInbqjm/0ZVK51L/aagPAm6kKMW7gAlQ9BBo7bigWYojhUIxAz2lfFpcSvXuukTBuGwFu9Cd4PpuJkjG4pn/H5XI\
    XVi+/5Pxg7rIeSFgN+rNe8hZz33PSm/FXsOJR49iTF0OrIY/7qVxkCGeJyOaU/HS/UN8Lyr4syG1itVpBhqSzZtTAj/5\
    JFVUIKpv2JOxpNEnnmNbVWu8pRbiLvFL1bBgyn58IGw3pkzHf55QWYgrV/QPsESIbcn0ULP2l3eUceNFYk0F3BEBVqdk\
    oL5+r/bJJPsnpovHvVE7OxHgnati1ww9YrFIquZj7GyNoO0LWfP6sSCJCKdz/DrfoCoLAAWhawQybHh9QcWxpV7tjBB5\
    zk4hbVxPH39MTPb/EJv4VSagBqDHOdUzmcDQYcL7WHsNNuaPej0TowehOhIbjzl/RnJtLsmt2hR/A62R3lnEffFIgp8Q\
    6ZLPbikOGRgQAdXDOCzhWFdgK+b6v+lYgg71IOg0oa/uy9sJUkeyoXAXPsNALL19LB6nmXUH7hQbc03QW2ro+vJk50qw\
    jQJhJQqOdFxXUSyZCuUOA1/+QjkZojGBZHk3jN77S3WCvxi9rNkROY3yA5wkaTiSE9WF+iReeZICO6G+uDpaRljgdmWA\
    Jw+AbRiPW+mIeYYn3nINuK7M/XlI4davnWVxyy1QNlPB/9gzqyU9uME4nw==";
const LOCAL_ACCOUNT: &str = "\
    AYXiU2RE9YoqmxJVBLkqTtMlMU23aH6A7tDu5YUjJHUn8XZpcF+TLpvGmQEKOQwzYwgSRwTiB9qf7/0f+JSTuV72khJj\
    DubmaEcZKH5VBIhq9r5zCm2oyMnd5BYG6xK8vyiY3AfbH1LcqbtL84yMhOQMrDY21mG499VkPQ==";
const USER_ID: Uuid = uuid::uuid!("00000000-0000-4000-8000-000000000001");

fn bytes(base64: &str) -> Vec<u8> {
    BASE64_STANDARD.decode(base64).unwrap()
}

fn ring() -> Keyring {
    keyring(SECRET, &[])
}

fn id() -> SessionId {
    SessionId::parse(COOKIE.as_bytes(), Carrier::Cookie, &ring()).unwrap()
}

fn at(seconds: u64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(seconds)
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap()
}

#[test]
fn each_carrier_of_a_session_id_leads_to_its_row_and_is_written_the_same() {
    const PARTNER_COOKIE: &str = "\
        vst1.rw8h4D-bHL1i-K82m_e-TyPWr_4n6EGwp1St4JpdHhnsSPgc-cVFdbPdiQjRUkzB";
    const PERSONAL_TOKEN: &str = "\
        vsp1.rw8h4D-bHL1i-K82m_e-TyPWr_4n6EGwp1St4JpdHhnQ3WSE5yV68T3K1F10-wqn";
    for (text, carrier) in [
        (COOKIE, Carrier::Cookie),
        (API_TOKEN, Carrier::ApiToken),
        (PARTNER_COOKIE, Carrier::PartnerCookie),
        (PERSONAL_TOKEN, Carrier::PersonalToken),
    ] {
        let id = SessionId::parse(text.as_bytes(), carrier, &ring()).unwrap();
        assert_eq!(id.key().0.to_vec(), bytes(ROW_KEY));
        assert_eq!(id.encode(carrier, &ring()).expose_secret(), text);
    }
}

#[test]
fn a_session_of_0_1_0_decrypts_whole() {
    let contents = Contents::decrypt(&bytes(SESSION), &id(), &ring()).unwrap();
    let (user, tokens) = (contents.identity, contents.tokens.unwrap());

    assert_eq!(
        (user.kind, user.user_id),
        (IdentityKind::SupabaseSession, USER_ID)
    );
    assert_eq!([user.email, user.role], ["ada@example.com", "editor"]);
    assert_eq!(
        [user.tenant, user.name, user.claims].map(Option::unwrap),
        ["acme", "Ada", r#"{"plan":1}"#]
    );
    assert!(user.second_factor && user.email_proven && user.groups.is_empty());
    assert_eq!(
        [
            tokens.access.expose_secret(),
            tokens.refresh.expose_secret()
        ],
        ["access", "refresh"]
    );
    assert_eq!(
        [
            tokens.schedule.refresh_at,
            tokens.schedule.usable_until,
            contents.expires_at
        ],
        [1, 2, 3].map(|seconds| UNIX_EPOCH + Duration::from_secs(seconds))
    );
    assert_eq!(contents.address, Some([192, 0, 2, 1].into()));
    assert_eq!((contents.remembered, contents.proved_at), (None, None));
}

#[test]
fn a_session_of_0_2_0_decrypts_with_the_fields_that_it_added() {
    const SESSION_0_2: &str = "\
        AfAhtU0VGyurVLCNDxxVOloy0/CF4Qvmv5kav6hf+UjS7Wpmeim+i1EP5BXcWzU+AmJr3CqzNIliGMNaEMC2Yxoc\
        zhLQObWiivZJjEJdXcYK8Bh3bTe6F0vYcYgWUqZyuux/ann/G1PspbeSj4sbqYI+YEDlgtEuXb7E04OvY3PreR3w\
        eq8x28JQmm12XxsZr7hrJIY4Z8RmWN9xhUbh85PwbdGxGSxepiOzFT8FJAuvg4ohrk67FJrDypCaBosk39H1fUA2\
        iJiBZ44389MuklLsQOun/n+2th+HEmug+Ij+pJorLHe+rKCKvs5v7kKeqHxrlTkN27oyjIA43kgvECS1bQ4ABXBZ\
        uSWinmxK+l0UBeVAPytuAFMTVF/otW3QPEWVvgFAuG+ASGbR9YUQLlDUtz22b4Ame6zdqR3PGu2Z0kOlz3wSmONP\
        xmNJVjczzot8sKAcOeSQ0/88Icgi596JmkcUOb3Rc3nWKW+yA0U26oBBsMiFsi+OrSbcKOXYE/Jy8w3RkxfqpG7R\
        llcmamc7N/7PC10G3eGoWYsBhzXI1aRTBzh8eoA6sxJmlXmNgAos8NUE9IO/L00WCoCdqSrGTauRqHAGWqGArQgc\
        Jq07KLWnEEsTmpxX8eXROJY6+Q==";
    let contents = Contents::decrypt(&bytes(SESSION_0_2), &id(), &ring()).unwrap();
    let user = contents.identity;
    assert_eq!(user.kind, IdentityKind::PersonalToken { read_only: true });
    assert_eq!(user.username.unwrap(), "ada");
    assert!(user.sso && user.groups == ["staff"]);
    assert_eq!(
        (contents.remembered, contents.proved_at),
        (Some(true), Some(at(1)))
    );
}

#[test]
fn a_local_account_of_0_1_0_decrypts_whole() {
    let record = Record::decrypt(&bytes(LOCAL_ACCOUNT), "ada@example.com", &ring()).unwrap();
    assert_eq!(record.id, USER_ID);
    assert_eq!(
        [&record.role, record.password_hash.expose_secret()],
        ["admin", "hash"]
    );
    assert!(record.groups.is_empty());
}

#[test]
fn a_pending_login_of_0_1_0_keeps_its_authenticator() {
    const PENDING_LOGIN: &str = "\
        ARvdPbfWu9lN82TNaVPcQRD1ZmsDDjTPxW+z+J18K53pHftYTbD54hRcWQTrIJxX8BxT1g+Yl3ynbd/P7RscW5UK\
        v8tvAvSuvmRXdplaQV2wiJZPVy6OvxqCaPJp8Z5p/QxWgPYkAWCjmW7ssqQP/3RBrzyn2DoBcm7XO+/j5pOAYrd/\
        eICB+S4JK+v2iU6X/Kaws5Viggga0p/EhAcFpwT9FvNen/lVgGeTOzYP/EAVsaSslbcJxp6MYbV/Bb38B9pbJBVv\
        mpDXhl95l2sD9HuTeZ9OAS1HqfaMRyLC5GcCtDwK/gUxJ6g0JjbpvbCU2b9nYE28s74OTRXY12E0d7Xjrn8kAGky\
        qB3pGnS+ePxl0kANQ9zTe0tkX5Fl2AoZCvvMJno0JFugbda01iuTPK3biIZvUuh9X3X+8wKqsBsH6kQwGdoTduhn\
        K3XxCrGeaFtvXc5KUy3yPM+xto4NX3meTwGvxhl0b3gUrvDWJNLQsBA1bgV8s1jWXVO6J6vwngVvtP5t3Cm7tH9f\
        e3vrS68+9IWBfsoNRtTEARtFsXEJd/UBQRsBlYULBWY7LFOiLxdNznUbJ6AJLdDUIgmEQCEQ1eQ+ik1GNqK0Ds2U\
        HIsabz+X6uyEdR4xhaJUNmOGIBXhQ6xY7Fwc85VuHMmWhn58iyGkXBqpFDb8/DSCleaSP+OVx5qrX3ScGV5/7MEx\
        JGpQk++tmCoUVZuB51YY5qCRcdLRh9Ty7QkmwyY9L6v9nYOxh+JrXh5364ncz9H/CSeRJUgz99bFZQ5aJKo2om3B\
        lHyVjXHclfs8Y+XYqAqmxpbBiKUdrik5Z6U=";
    let pending = PendingLogin::decrypt(&bytes(PENDING_LOGIN), b"id", &ring()).unwrap();
    let factors = pending.factors().into_iter().map(|it| (it.id, it.kind));
    assert!(factors.eq([(USER_ID, FactorKind::Totp)]));
}

#[test]
fn a_host_cookie_names_its_session_and_the_browser_whose_successor_it_may_follow() {
    const HOST_COOKIE: &str = "\
        vst1.AaoLbP_e02ZD6r7TAUy7FbJ6wGRjfIhMHvUU-4DHUn8CWNZOi9dCaCkOEqtmY_GMOsfu5hUA_ov5KLvEFXY\
        yBIcifli4Jji6aPVEeW6LsWsmHHummLDRfzOrRBlA_RIn8w_C9fYQgXiomU5SdBLCpNfRb7-Sq_C8kn875Tcd5yW\
        F4lk5dxkqwb97zrWiHyte8C9YuA";
    const SUCCESSOR: &str = "\
        Aa0UKOBydJVKIXGmCLkKXpnM64G6jXtnx69laayuWEvVwISDFQ+3jMAAh5a8/+T5RV1qI++d8pMA1yoFREPJchG7\
        AcT7nW4+hY+FdULkBpyRmhsiMWg=";
    let cookie = HostCookie::from_token(HOST_COOKIE, "app.test", &ring(), at(0)).unwrap();
    assert!(cookie.session.key() == id().key());
    assert!(cookie.browser == Browser::with_form_token("form token"));

    let binding = [cookie.session.as_ref(), &Sha256::digest("form token")[..16]].concat();
    let successor = Successor::decrypt(&bytes(SUCCESSOR), &binding, &ring()).unwrap();
    assert_eq!(
        json(&successor),
        "\"rw8h4D-bHL1i-K82m_e-TyPWr_4n6EGwp1St4JpdHhk\""
    );
}

#[test]
fn a_hand_over_that_was_begun_can_be_finished() {
    const STATE_COOKIE: &str = "vst1.AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8";
    const STATE: &str = "\
        AXfsZ-bD0BjWnIc1rLaf4VkA_KVnr1ClMmLoQZievinIDx_JGdTaIEVvpl5jUPKwlqNrPA-LrB0W7G2TK4MJ2ygu\
        CPcHyo2FeuvpCo3LE-EQ7bD8fA";
    const CODE: &str = "rw8h4D-bHL1i-K82m_e-TyPWr_4n6EGwp1St4JpdHhn6Pb5uEGZoJmspUfrQlluv";
    const OFFER: &str = "\
        AaMemd2GwzK9IP1DtUXP+Rb8IXouB9+iwfYsjfeyQTyHmK4aJvF+qWDT+2HfnY/WlqNLAZsEodM3LiqPFThAd15p\
        A/nwvp/2yU4b424CVfvnjagAfAA5yls/Bq1a8Z+QQc52lpY+XL8VxYf+SRiF5kLuLYRhu62qto4Es6L74mVYqky0\
        cbTa86UcVJiSu4X5Kkpaf2K004C7C/23ZTSSRvO+/h2f+L369XRa+hYzwsXE6dRHJVUGiGBtZJe7bkokYUa0fOHy\
        YkgheCs3MMixvVz73FOSTp3B+LVKJm9zig==";
    let secret = StateSecret::parse(STATE_COOKIE.as_bytes()).unwrap();
    let state = HandOverState::parse(STATE).unwrap();
    assert!(state.is_valid(&secret, "app.test", &ring(), at(6)));

    let binding = state.binding("app.test");
    let code = hand_over::CODE.verify(CODE.as_bytes(), &binding, &ring());
    let binding = [&code.unwrap()[..], &binding].concat();
    let offer = Offer::decrypt(&bytes(OFFER), &binding, &ring()).unwrap();
    assert!(offer.cookie.session.key() == id().key());
    assert_eq!(offer.remembered_until, Some(at(7)));
}

#[test]
fn a_shared_link_names_its_maker_and_its_expiry() {
    const SHARED_LINK: &str = "\
        /a?vestibule_link=AeJJNtH8VKEk1tHCTj7sBdIMYq36kBLNfD0V9rzdq-jIW2kUAlUlr3nb7d1yYbOjMjxd2N\
        JUC87pmHu8BXqHhXgbPnijgTuSMzbAFKb3mo8i5cxkDz9eTW-A8JWr";
    let origin = "https://app.test".parse().unwrap();
    let link = SharedLink::open(&origin, SHARED_LINK.as_bytes(), &ring(), at(0)).unwrap();
    assert!(link.maker.key() == id().key() && link.expires_at == at(7));
}

#[test]
fn the_contexts_of_mailed_links_decrypt() {
    const LINK_CONTEXT: &str = "\
        Aba25Zrc5s-6vsv1uRwXzrUxeqNjKasmkap1ZWjOOJmZfxLhmRMKv3AqIS0OwEMD65AGzYMK_lf3ECju_LC3IA";
    const EMAIL_CHANGE: &str = "\
        AfMIGOnBmTlPei5RQz_2Ql_DJE7dwbeN1aFlBfIuS8kKR6uJ1kKBZwUo3frLTIAGNM_bsKjh2ORrcrrsKhvhqjJB\
        SYLdHe_pHVSh2ImED2gFDB56liYsynUbDXB5XV4qds_kBGgVPAV3yzROgo2TJa0iUh0P2CZIX4HT_-uf7awO_-S9\
        r76T1-bukKcSQFps28g6D6GSwvn2seo8hXsxSbaK8uDzFkAqOqxpGQjtBG6qPadJIDddow1qpHaJtkrMVbyR";
    let context = LinkContextToken::from_token(LINK_CONTEXT, "", &ring(), at(8)).unwrap();
    assert_eq!(json(&context), r#"["ada@example.com",7,8]"#);

    let change = EmailChange::from_token(EMAIL_CHANGE, "", &ring(), at(8)).unwrap();
    assert_eq!(change.user_id, USER_ID);
    assert_eq!(
        [change.from, change.to],
        ["ada@example.com", "new@example.com"]
    );
}

#[test]
fn what_nginx_carries_between_instances_is_accepted() {
    const TICKET: &str = "\
        AQ_onqeLzE9DbRPPH2-n0F5oEi9IqQx4LMzluToAR5ZW8peRL0cB_btirWTjVSwjbgLCW_-sPeGXM2Ydywfgvs10\
        4dNrW5vBUDP4Jerug_VHnYIbSiiQr_DN1gyUA_6VijEyMfZxytYcjUGWBUseqkwYFbCO4_r7u6opj0UFhEVYkxIN\
        4xmVENkkEpRbKhcJIa5-Dsl-rnQx9LzNO1ggt66XhcVcTUgfYFLwtvnr0an_aqV0ZpfpxsGgYK0GzfIUnHjIcKXe\
        6286nEtm9c0uO36nU9GrqrVkzRw2pnHIvR_k_H6q9wzexkjXbmBWZNWsNbhz8i3WAfOQBJ58ZiVcOuaBEilUHEcF\
        vkBlCVxHhsSiShVXJJ2AYae912dHtwP1vcJXElIoaVJnXhYTn_GL288p2xUD-Zw41Nlkoj5IoDtg0nxOCRQTcOT8\
        IC76KpQWPBFLHBvalk6o";
    const RELAY_SIGNATURE: &str = "TMtFykwyzyfSuhvs2yZHEA";
    const RECEIPT: &str = "AAAAAAAADhBfYOQJ-D4fA8stVYtka4me.";
    let ticket = Ticket::open(TICKET.as_bytes(), "1", &HeaderMap::new(), &ring(), at(8)).unwrap();
    let app = AppAddress::parse(&ticket.app).unwrap();
    assert_eq!(signature::sign(&app, &ring()), RELAY_SIGNATURE);

    let counted = Counted {
        request_id: "1",
        quota: "ai",
        user: USER_ID,
    };
    let receipts = Receipts::new(ring().into());
    assert_eq!(receipts.issue(counted, at(0)), RECEIPT);
    assert!(receipts.redeem(RECEIPT.as_bytes(), counted, at(0)));
}

#[test]
fn a_console_form_that_is_open_can_be_sent() {
    const CONSOLE_FORM: &str = "\
        ATkvV1D8qOexD_kd92g6cSZ1RtuGWQcFwzNyXdPXUuQh16CTQbsF19RRuB0IhWoMKmAOA440mx92L32qPRAWBFiF\
        rNn1S477mYWIg7yp3U0fj2sXOTQlJH77";
    let token = ConsoleFormToken::from_token(CONSOLE_FORM, &USER_ID, &ring(), at(0)).unwrap();
    assert_eq!(json(&token), json(&(at(7), "")));
}

#[test]
fn the_signed_identity_keeps_its_public_key() {
    const PUBLIC_KEY: &str = "u8JxFEUPuryq2HF2xvkqEtyAZ0ArcnrU7fYq-i1indY";
    let signer = Signer::new(&ring(), "issuer".into(), 1).unwrap();
    assert_eq!(signer.key_set["keys"][0]["x"], PUBLIC_KEY);
}
