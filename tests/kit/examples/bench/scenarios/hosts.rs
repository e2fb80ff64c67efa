//! A warm check with an app host's cookie, beside one with the session cookie.

use futures_util::{StreamExt, stream};
use kit::{Vestibule, Visitor};
use url::{Position, Url};

use crate::load::{Requests, compare};
use crate::results::Findings;
use crate::results::Target::AtLeast;
use crate::world::{AT_ONCE, World, entry};

const LOGIN_HOST: &str = "login.example.org";
/// The host that every timed request names.
const APP_HOST: &str = "app.example.com";
const HOST_COOKIE: &str = "__Host-vestibule-host";

pub async fn warm(world: &World) -> Findings {
    let settings = world
        .settings
        .clone()
        .set("VESTIBULE_PUBLIC_URL", format!("https://{LOGIN_HOST}"));
    let instance = Vestibule::start(settings.set("VESTIBULE_ALLOWED_HOSTS", APP_HOST)).await;
    let hand_overs = stream::iter(&world.cookies).map(|cookie| hand_over(&instance, cookie));
    let host_cookies: Vec<_> = hand_overs.buffered(AT_ONCE).collect().await;

    let requests = |cookies: &[String]| {
        let with = |cookie| format!("X-Vestibule-Server: {APP_HOST}\r\nCookie: {cookie}");
        Requests::new("/verify", cookies.iter().map(with))
    };
    let contestants = [
        entry("session cookie", &instance, &requests(&world.cookies)),
        entry("host's cookie", &instance, &requests(&host_cookies)),
    ];
    let series = compare(&world.options, &contestants).await;
    let share = series[1].share_of(&series[0]);
    Findings::new(series, 0).with(
        "throughput with a host's cookie / plain",
        AtLeast(0.9),
        share,
    )
}

async fn hand_over(instance: &Vestibule, session_cookie: &str) -> String {
    let browser = Visitor::new(&instance.url(""));
    let (name, value) = session_cookie.split_once('=').expect("a cookie");
    browser.set_cookie(name, value);
    let mut path = "/_vestibule/login".to_owned();
    for host in [APP_HOST, LOGIN_HOST, APP_HOST] {
        let reply = browser.get(&path).header("x-forwarded-host", host).await;
        let next = Url::parse(reply.expect(303).location()).expect("a URL");
        path = next[Position::BeforePath..].to_owned();
    }
    format!("{HOST_COOKIE}={}", browser.cookies()[HOST_COOKIE])
}
