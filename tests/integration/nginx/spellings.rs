//! The restricted locations that we show apply however a path is spelt.

use std::fs;

use kit::{Stack, repository};

use super::raw_get;
use crate::login::signed_in;

/// The first location in that file that has `word` in its head, with our app behind it.
fn shown(file: &str, word: &str) -> String {
    let text = fs::read_to_string(repository().join(file)).unwrap();
    let mut heads = text.lines().map(str::trim);
    let head = heads.find(|line| line.starts_with("location ") && line.contains(word));
    format!(
        "{} auth_request /_vestibule/verify/role=admin; include vestibule/app.conf; proxy_pass http://app; }}",
        head.expect(file)
    )
}

#[tokio::test]
async fn no_spelling_of_a_restricted_path_reaches_the_app() {
    let builder = Stack::builder()
        .server(&shown("nginx/example.conf", "admin"))
        .server(&shown("tests/kit/examples/demo/locations.conf", "drafts"))
        .server(&shown("docs/resources.md", "projects"))
        .server(&shown("docs/quotas.md", "ask"))
        .server(&shown("docs/clients.md", "api"));
    let (stack, ada) = signed_in(builder).await;
    let cookie = ada.session_cookie().unwrap();
    let status = async |path: String| (raw_get(&stack, &path, &cookie).await.status, path);

    for area in ["admin", "drafts", "projects", "ask", "api"] {
        let upper = area.to_uppercase();
        let mut paths = vec![format!("/{upper}/x"), format!("//{area}/x")];
        paths.extend(["/x", ";a/x", ";/x", "%3Ba/x", "%2Fx"].map(|end| format!("/{area}{end}")));
        if area != "projects" {
            paths.extend(["", ".json", ";a", "\\x", "%20/x"].map(|end| format!("/{area}{end}")));
        }
        for path in paths {
            assert_eq!(status(path.clone()).await, (403, path));
        }
        for start in ["/;a/", "/;/", "/%3Ba/", "/\\", "/.;a/", "/x/..;a/"] {
            let path = format!("{start}{area}/x");
            assert_eq!(status(path.clone()).await, (400, path));
        }
    }
    assert_eq!(stack.app.requests(), 0);
    for path in [
        "/administration",
        "/admin-guide",
        "/;jsessionid=1",
        "/a;b/c",
        "/?/;a/",
    ] {
        assert_eq!(status(path.into()).await, (200, path.into()));
    }
}
