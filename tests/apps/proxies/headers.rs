//! Which headers reach the app.

use base64::{Engine, prelude::BASE64_STANDARD};
use kit::{Method, Request, removed_headers};

use super::ALL_PATHS;
use crate::front::{Front, Proxy};

const OPEN_PATHS: [&str; 2] = ["/news/echo", "/public/echo"];

/// All that HTTP allows in a header's name besides letters, digits and the hyphen.
const MARKS: &str = "!#$%&'*+.^_`|~";

behind_each_proxy! {
    a_clients_identity_headers_never_arrive,
    only_names_of_letters_digits_and_hyphens_pass,
    our_cookies_never_reach_the_app,
    a_token_passes_as_the_basic_password_and_goes_no_further,
    no_path_hands_on_a_token_of_ours,
    the_apps_own_authorization_passes_unchanged,
    too_many_headers_are_the_clients_fault,
    vestibule_sees_the_headers_that_it_judges_by,
}

/// Sends these headers to every kind of path: signed in, and signed out where that is allowed.
async fn assert_never_arrive(front: &Front, names: &[impl AsRef<str>]) {
    let (admin, stranger) = (front.signed_in("admin").await, front.visitor());
    // Vestibule and the test's app each take 96 headers.
    for names in names.chunks(60) {
        let visits = ALL_PATHS.map(|path| admin.get(path)).into_iter();
        for mut request in visits.chain(OPEN_PATHS.map(|path| stranger.get(path))) {
            for name in names {
                request = request.header(name.as_ref(), "forged");
            }
            let echo = request.header("X-App-2", "kept").await.expect(200).echo();
            let mut suspects = echo.headers.clone();
            suspects.retain(|(_, value)| value.contains("forged") || value.contains("{http."));
            assert_eq!(suspects, [], "{}", echo.uri);
            assert_eq!(echo.header("x-app-2"), Some("kept"));
        }
    }
}

async fn a_clients_identity_headers_never_arrive(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let mut names = removed_headers();
    names.push("X-Real-IP");
    assert_never_arrive(&front, &names).await;

    // Nor does a client's ticket lead to the relay.
    let page = front.visitor().get("/auth/login");
    page.header("x-vestibule-ticket", "forged")
        .await
        .expect(200);
}

async fn only_names_of_letters_digits_and_hyphens_pass(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let spellings = |mark| {
        [
            format!("X{mark}User{mark}Role"),
            format!("Remote{mark}User"),
            format!("{mark}Name"),
            format!("Name{mark}"),
        ]
    };
    let names: Vec<_> = MARKS.chars().flat_map(spellings).collect();
    assert_never_arrive(&front, &names).await;
}

async fn our_cookies_never_reach_the_app(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let admin = front.signed_in("admin").await;
    admin.navigate("/auth/login").await.expect(200);
    assert_eq!(admin.cookies().len(), 3);
    let cookies_at = async |path| {
        let echo = admin.get(path).await.expect(200).echo();
        echo.header("cookie").unwrap_or_default().to_owned()
    };
    for path in ALL_PATHS {
        assert_eq!(cookies_at(path).await, "", "{path}");
    }
    admin.set_cookie("a", "1");
    admin.set_cookie("z", "{env.HOME}");
    for path in ALL_PATHS {
        let others = if path == "/public/echo" {
            ""
        } else {
            "a=1; z={env.HOME}"
        };
        assert_eq!(cookies_at(path).await, others, "{path}");
    }
}

fn basic(user: &str, password: &str) -> String {
    let pair = BASE64_STANDARD.encode(format!("{user}:{password}"));
    format!("Basic {pair}")
}

async fn a_token_passes_as_the_basic_password_and_goes_no_further(proxy: Proxy) {
    let front = Front::start_with(proxy, "basic,role=admin").await;
    let (program, token) = (front.visitor(), front.token("admin").await);
    let with = |credential| {
        program
            .get("/admin/echo")
            .header("authorization", credential)
    };
    for refused in [program.get("/admin/echo"), with(basic("git", "wrong"))] {
        assert_eq!(
            refused.await.expect(401).header("www-authenticate"),
            Some(r#"Basic realm="Vestibule""#)
        );
    }
    for credential in [basic("git", &token), format!("Bearer {token}")] {
        let echo = with(credential).await.expect(200).echo();
        assert_eq!(echo.header("x-user-role"), Some("admin"));
        assert_eq!(echo.header("authorization"), None);
    }
    let weaker = front.token("user").await;
    with(basic("git", &weaker)).await.expect(403);
}

async fn no_path_hands_on_a_token_of_ours(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let admin = front.signed_in("admin").await;
    for token in [
        front.token("user").await,
        format!("vsp1.{}", "_".repeat(64)),
    ] {
        let mut forms = vec![format!("Bearer {token}"), basic(&token, "")];
        forms.extend(["", "a", "ab"].map(|user| basic(user, &token)));
        for form in &forms {
            for path in ALL_PATHS {
                let reply = admin.get(path).header("authorization", form).await;
                let echo = reply.expect(200).echo();
                assert_eq!(echo.header("authorization"), None, "{form} at {path}");
            }
        }
    }
}

async fn the_apps_own_authorization_passes_unchanged(proxy: Proxy) {
    let front = Front::start_with(proxy, "basic").await;
    let user = front.signed_in("user").await;
    for path in ALL_PATHS {
        for own in [&basic("ada", "own"), r#"Digest a="{env.HOME}",  b=2"#] {
            let reply = user.get(path).header("authorization", own).await;
            let echo = reply.expect(200).echo();
            assert_eq!(echo.header("authorization"), Some(own), "{path}");
        }
        let echo = user.get(path).await.expect(200).echo();
        assert_eq!(echo.header("authorization"), None, "{path}");
    }
}

/// Traefik asks Vestibule with a few headers only, so there the 431 is the test app's own.
async fn too_many_headers_are_the_clients_fault(proxy: Proxy) {
    let front = Front::start(proxy).await;
    let user = front.signed_in("user").await;
    // Thousands take several writes, and Vestibule may hang up between them.
    for count in [97, 200].into_iter().chain([4000; 20]) {
        for path in ["/echo", "/news/echo", "/auth/login"] {
            let add = |request: Request, n| request.header(&format!("x-{n}"), "1");
            let reply = (0..count).fold(user.get(path), add).await;
            assert_eq!(reply.status, 431, "{count} at {path}");
        }
    }
    user.get("/echo").await.expect(200);
}

async fn vestibule_sees_the_headers_that_it_judges_by(proxy: Proxy) {
    let front = Front::start_with(proxy, "basic,preflight,role=admin").await;
    let stranger = front.visitor();
    let html = |path| stranger.get(path).header("accept", "text/html");
    html("/echo").await.expect(303);
    html("/admin/echo").await.expect(401);
    for (path, name, value, status) in [
        ("/echo", "x-requested-with", "XMLHttpRequest", 401),
        ("/echo", "sec-fetch-mode", "cors", 401),
        ("/echo", "sec-websocket-key", "a", 401),
        ("/echo", "sec-websocket-version", "13", 401),
        ("/admin/echo", "upgrade-insecure-requests", "1", 303),
    ] {
        let reply = html(path).header(name, value).await;
        assert_eq!(reply.status, status, "{name}");
    }
    let preflight = stranger.request(Method::OPTIONS, "/admin/echo");
    let preflight = preflight.header("access-control-request-method", "PUT");
    preflight.header("origin", &front.origin).await.expect(200);

    let page = front.signed_in("user").await.navigate("/admin/echo");
    let page = page.header("accept-language", "de").await.expect(403);
    assert!(page.text().contains(r#"lang="de""#));
}
