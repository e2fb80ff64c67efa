//! The app gets every cookie but ours.

use kit::{Nginx, Port, Process, Stack, TempDir, by_wiring, raw_request, repository};

use super::{public_location, raw_get};
use crate::login::signed_in;

#[tokio::test]
async fn the_app_gets_its_own_cookies_unchanged_and_none_of_ours() {
    let (_stack, ada) = signed_in(Stack::builder().server(&public_location())).await;
    let session = ada.session_cookie().unwrap();
    let every_name = "vestibule=1; a=1; __Host-vestibule=2; b=2; __Secure-vestibule=3; c=3; vestibule-login=4; \
                      d=4; __Host-vestibule-login=5; e=5; __Secure-vestibule-login=6; f=6; SID; g=7";
    let lookalikes = "my-vestibule=1; vestibule2=2; Vestibule=3; a=vestibule=4; b=xvst1.5";

    for (sent, expected) in [
        ("SID", None),
        ("a=1; SID; b=2", Some("a=1; b=2")),
        ("SID; a=1", Some("a=1")),
        ("a=1; SID", Some("a=1")),
        ("a=1;SID;b=2", Some("a=1;b=2")),
        ("vestibule-login=x; SID; a=1; SID; SID", Some("a=1")),
        (
            "word; SID; q=\"a b\"; x=%db; e=",
            Some("word; q=\"a b\"; x=%db; e="),
        ),
        (every_name, Some("a=1; b=2; c=3; d=4; e=5; f=6; g=7")),
        (&format!("SID; {lookalikes}"), Some(lookalikes)),
    ] {
        for path in ["/echo", "/public/echo"] {
            let reply = ada
                .get(path)
                .header("cookie", sent.replace("SID", &session))
                .await;
            assert_eq!(
                reply.expect(200).echo().header("cookie"),
                expected,
                "{sent}"
            );
        }
    }
}

#[tokio::test]
async fn no_number_of_cookies_or_cookie_headers_gets_ours_through() {
    let (stack, ada) = signed_in(Stack::builder().server(&public_location())).await;
    let session = ada.session_cookie().unwrap();
    let seen = async |cookies: String| {
        let request = format!("GET /public/echo HTTP/1.1\r\nHost: x\r\nCookie: {cookies}\r\n\r\n");
        let echo = raw_request(stack.nginx.address(), request).await.echo();
        echo.header("cookie").unwrap_or_default().to_owned()
    };

    assert_eq!(
        seen(format!("a=1\r\nCookie: {session}\r\nCookie: b=2")).await,
        "a=1; b=2"
    );
    let crowd = vec!["c=1"; 700].join("; ");
    assert_eq!(
        seen(format!("{crowd}; {session}; {crowd}")).await,
        format!("{crowd}; {crowd}")
    );
    // The regex of the includes keeps eight runs of the app's cookies, and the module keeps all.
    assert_eq!(
        seen(format!("a=1; {session}; ").repeat(30)).await,
        vec!["a=1"; by_wiring(8, 30)].join("; ")
    );
    let marks = "vestibule-cleared=vst1.x; ".repeat(13);
    assert_eq!(
        seen(format!("{marks}{session}; a=1; b=2; ").repeat(9)).await,
        vec!["a=1; b=2"; by_wiring(8, 9)].join("; ")
    );
}

#[tokio::test]
async fn every_order_of_ours_and_others_leaves_exactly_the_others() {
    const OURS: [&str; 5] = [
        "sid=vst1.x",
        "=  vst1.x",
        "__Host-vestibule-login=x",
        "vestibule=x",
        "__Secure-vestibule-login=",
    ];
    const OTHERS: [&str; 4] = ["a=1", "word", "my-vestibule=1", "b==vst1.x"];
    let stack = Stack::builder().server(&public_location()).start().await;

    let each = || OURS.into_iter().chain(OTHERS);
    let odd = each().flat_map(|a| each().flat_map(move |b| each().map(move |c| vec![a, b, c])));
    let usual = |order: usize| {
        let pick = |at: usize| [OURS[at % 2 * 2], OTHERS[0]][(order >> at) & 1];
        (0..8).map(pick).collect()
    };
    for (number, cookies) in odd.chain((0..256).map(usual)).enumerate() {
        let separator = ["; ", ";"][number % 2];
        let sent = cookies.join(separator);
        let others = cookies.into_iter().filter(|one| OTHERS.contains(one));
        let expected = others.collect::<Vec<_>>().join(separator);

        let echo = raw_get(&stack, "/public/echo", &sent).await.echo();

        let seen = echo.header("cookie").unwrap_or_default();
        assert_eq!(seen, expected, "{sent}");
    }
}

#[tokio::test]
async fn empty_and_very_many_cookies_are_filtered_alike_under_pcre_jit() {
    let (directory, port) = (TempDir::new("jit"), Port::reserve());
    let maps = repository().join("nginx/vestibule/http.conf");
    let site = format!(
        "include {maps:?};
        server {{ listen 127.0.0.1:{port}; return 200 '[$vestibule_app_cookie]'; }}"
    );
    let frame = include_str!("../../kit/src/nginx.conf").replace("{connections}", "16");
    let config = format!("pcre_jit on;\n{}", frame.replace("{site}", &site));
    directory.write("nginx.conf", config);
    let log = directory.path().join("log");
    let nginx = Process::spawn(&mut Nginx::command(directory.path()), &log, "TERM");
    nginx.wait_for_port(port.address()).await;

    let crowd = "c;".repeat(3900) + "a=1";
    for (sent, expected) in [
        ("vestibule=x;".repeat(650) + "a=1", "a=1"),
        (format!("{crowd};sid=vst1.x"), &crowd),
        (";a=1;sid=vst1.x".to_owned(), ";a=1"),
    ] {
        let request = format!("GET / HTTP/1.1\r\nHost: x\r\nCookie: {sent}\r\n\r\n");
        let seen = raw_request(port.address(), request).await.expect(200);
        assert_eq!(seen.text(), format!("[{expected}]"));
    }
}

#[tokio::test]
async fn a_session_cookie_of_another_name_is_removed_too() {
    let (_stack, ada) = signed_in(Stack::builder().set("VESTIBULE_COOKIE_NAME", "sid")).await;
    ada.set_cookie("theme", "dark");
    assert!(ada.cookies().contains_key("sid"));

    assert_eq!(
        ada.get("/echo").await.echo().header("cookie"),
        Some("theme=dark")
    );
}
