//! What version 1 of the stored formats wrote. Every later release must open these as they are.

use std::time::{Duration, UNIX_EPOCH};

use base64::{Engine, prelude::BASE64_STANDARD};
use secrecy::ExposeSecret;

use super::{Carrier, Contents, SessionId};
use crate::{
    auth::local_accounts::Record,
    domain::{identity::IdentityKind, keyring::tests::keyring, token::Encrypted},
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
const USER_ID: &str = "00000000-0000-4000-8000-000000000001";

fn bytes(base64: &str) -> Vec<u8> {
    BASE64_STANDARD.decode(base64).unwrap()
}

#[test]
fn a_version_1_cookie_and_api_token_lead_to_their_row() {
    for (text, carrier) in [(COOKIE, Carrier::Cookie), (API_TOKEN, Carrier::ApiToken)] {
        let id = SessionId::parse(text.as_bytes(), carrier, &keyring(SECRET, &[])).unwrap();
        assert_eq!(id.key().0.to_vec(), bytes(ROW_KEY));
    }
}

#[test]
fn a_version_1_session_opens_whole() {
    let ring = keyring(SECRET, &[]);
    let id = SessionId::parse(COOKIE.as_bytes(), Carrier::Cookie, &ring).unwrap();
    let contents = Contents::open(&bytes(SESSION), &id, &ring).unwrap();
    let (user, tokens) = (contents.identity, contents.tokens.unwrap());

    assert_eq!(
        (user.kind, user.user_id),
        (IdentityKind::SupabaseSession, USER_ID.parse().unwrap())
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
fn a_version_1_session_is_remembered_if_it_has_the_idle_timeout_of_remember_me() {
    let ring = keyring(SECRET, &[]);
    let id = SessionId::parse(COOKIE.as_bytes(), Carrier::Cookie, &ring).unwrap();
    let contents = Contents::open(&bytes(SESSION), &id, &ring).unwrap();
    let [hour, day, month] = [1, 24, 720].map(|hours| Duration::from_secs(hours * 3600));

    assert!(contents.is_remembered(month, hour, Some(month)));
    for (own, remember_me) in [
        (hour, Some(month)),
        (day, Some(month)),
        (hour, Some(hour)),
        (month, None),
    ] {
        assert!(
            !contents.is_remembered(own, hour, remember_me),
            "{own:?} {remember_me:?}"
        );
    }
}

#[test]
fn a_version_1_local_account_opens_whole() {
    let record = Record::decrypt(
        &bytes(LOCAL_ACCOUNT),
        "ada@example.com",
        &keyring(SECRET, &[]),
    )
    .unwrap();
    assert_eq!(record.id, USER_ID.parse::<uuid::Uuid>().unwrap());
    assert_eq!(
        [&record.role, record.password_hash.expose_secret()],
        ["admin", "hash"]
    );
    assert!(record.groups.is_empty());
}
