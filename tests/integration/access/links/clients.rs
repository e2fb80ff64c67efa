//! Links to static files, as real clients send them.

use std::process::Command;

use kit::{Browser, PASSWORD, TempDir};
use serde_json::json;

use super::{ADA, guarding, link_to, log_ada_in};

/// Each file's name, and a way to write its URL.
const FILES: [(&str, &str); 6] = [
    ("plain.txt", "/files/plain.txt#t=10"),
    ("plain.txt", "/files/old/../plain.txt?"),
    ("Über uns.txt", "/files/Über uns.txt?q=€ 'x'&ids[]={1}"),
    ("ä~.txt", "/files/%c3%a4%7e.txt?a=%26+b;c=%zz&&"),
    ("a|b^[1].txt", "/files/a|b^[1].txt?vestibule_link=old"),
    ("100%.txt", "/files/100%.txt"),
];

fn manuals(language: &str) -> &'static str {
    let page = include_str!("../../../../docs/links.md");
    let (_, rest) = page.split_once(&format!("```{language}")).unwrap();
    rest.split_once("```").unwrap().0
}

async fn curl(arguments: &[&str]) -> String {
    let mut curl = Command::new("curl");
    curl.args(["-q", "--noproxy", "*", "-sw", " %{http_code}"]);
    curl.args(arguments);
    let output = tokio::task::spawn_blocking(move || curl.output()).await;
    String::from_utf8(output.unwrap().unwrap().stdout).unwrap()
}

#[tokio::test]
async fn chromium_and_curl_fetch_a_file_or_a_range_however_its_url_was_written() {
    let root = TempDir::new("site");
    for name in FILES.iter().map(|file| file.0).chain(["report.txt"]) {
        root.write(&format!("files/{name}"), "0123456789");
    }
    let location = manuals("nginx").replace("/srv", root.path().to_str().unwrap());
    let builder = guarding(&[]).server(&location);
    let stack = builder.server("default_type text/plain;").start().await;
    stack.add_user(ADA);
    let (ada, browser) = (log_ada_in(&stack).await, Browser::start().await);

    for (_, url) in FILES {
        let link = link_to(&ada, url).await;
        assert_eq!(link.ends_with("#t=10"), url.ends_with("#t=10"));
        browser.open(&link).await;
        assert_eq!(browser.text("body").await, "0123456789", "{link}");
        assert_eq!(curl(&["--range", "2-4", &link]).await, "234 206", "{link}");
        let respelt = link.replace("%C3%A4~", "%c3%a4%7e");
        assert_eq!(curl(&[&respelt]).await, "0123456789 200", "{link}");
    }
    let longest = link_to(&ada, &format!("/files/plain.txt?{}", "a".repeat(5950))).await;
    assert_eq!(curl(&[&longest]).await, "0123456789 200");

    browser.open(&stack.url("/")).await;
    browser.login(ADA, PASSWORD).await;
    let script = format!("return (async () => {{ {} return url; }})()", manuals("js"));
    let made = browser.script(&script).await;
    assert_ne!(made, json!(null));
    assert_eq!(curl(&[made.as_str().unwrap()]).await, "0123456789 200");
}
