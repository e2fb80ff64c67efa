//! The lines for a manifest, htmx and Turbo, in Chromium.

use std::fs;

use kit::{Browser, PASSWORD, Stack, TempDir, eventually, repository};
use serde_json::json;

use super::{ADA, Recipe};

const PAGE: &str = "/site/page.html?tab=2";

/// Ada, signed in, before a protected page.
struct Visit {
    browser: Browser,
    stack: Stack,
    files: TempDir,
}

impl Visit {
    async fn start() -> Self {
        let files = TempDir::new("site");
        let root = files.path().display();
        let location = format!("location /site/ {{ alias {root}/; expires epoch; }}");
        let builder = Stack::builder()
            .tls()
            .hosts(&["app.test"])
            .server(&location);
        let (stack, browser) = tokio::join!(builder.start(), Browser::start());
        stack.add_user(ADA);
        files.write("page.html", "");
        browser.open(&stack.url(PAGE)).await;
        browser.login(ADA, PASSWORD).await;
        Self {
            browser,
            stack,
            files,
        }
    }

    async fn show(&self, html: &str) {
        self.files
            .write("page.html", format!("<!doctype html>{html}"));
        self.browser.open(&self.stack.url(PAGE)).await;
    }

    /// A page with this library from npm, the manual's line, and `body`.
    async fn show_with(&self, library: &str, line: &str, body: &str) {
        let modules = repository().join("target/front-ends/node_modules");
        let code = fs::read(modules.join(library)).expect("run `make test-all` to install it");
        self.files.write("library.js", code);
        let head = format!("<script src=library.js></script><script>{line}</script>");
        self.show(&format!("{head}<body>{body}")).await;
    }

    /// Clicks something that fetches the next page without leaving this one.
    async fn fetches(&self, selector: &str) {
        let next = "<turbo-frame id=frame><p id=next>Next</p></turbo-frame>";
        self.files.write(
            "next.html",
            format!("<script src=library.js></script>{next}"),
        );
        self.browser.script("window.stayed = true").await;
        self.browser.click(selector).await;
        assert_eq!(self.browser.text("#next").await, "Next");
        assert_eq!(self.browser.script("return window.stayed").await, true);
    }

    /// Clicks it after the session's end, logs in, and expects to be back.
    async fn leads_to_the_login_and_back(&self, selector: &str) {
        let Self { browser, stack, .. } = self;
        browser.open(&stack.url(PAGE)).await;
        let revoke = stack.cli(["sessions", "revoke", "--user", ADA]);
        revoke.run().await.expect_success();
        let ask = "return fetch('/echo').then(reply => reply.status)";
        eventually("the session ends", async || {
            browser.script(ask).await == 401
        })
        .await;

        browser.follow(selector).await;
        browser.login(ADA, PASSWORD).await;
        assert_eq!(browser.url().await, stack.url(PAGE));
    }
}

#[tokio::test]
async fn a_manifest_loads_only_with_the_manuals_link() {
    let visit = Visit::start().await;
    let manifest = r#"{"name": "Notes"}"#;
    visit.files.write("manifest.json", manifest);
    let recipe = Recipe::under("A web app manifest").change("/manifest", "/site/manifest");
    let plain = "<link rel=manifest href=/site/manifest.json>";
    for (link, loads) in [(plain, false), (&recipe.block("html"), true)] {
        visit.show(link).await;
        let ask = json!({ "cmd": "Page.getAppManifest", "params": {} });
        let found = visit.browser.post("goog/cdp/execute", ask).await;
        assert_eq!(found["data"] == manifest, loads, "{found}");
    }
}

#[tokio::test]
async fn htmx_leads_to_the_login_and_back() {
    let visit = Visit::start().await;
    let body = "<button hx-get=next.html hx-target=main>Next</button><main></main>";
    let lines = Recipe::under("htmx").blocks::<2>("js");
    for (package, line) in ["htmx2", "htmx4"].into_iter().zip(lines) {
        let library = format!("{package}/dist/htmx.js");
        visit.show_with(&library, &line, body).await;
        visit.fetches("button").await;
        visit.leads_to_the_login_and_back("button").await;
    }
}

#[tokio::test]
async fn turbo_leads_to_the_login_and_back() {
    let visit = Visit::start().await;
    let library = "@hotwired/turbo/dist/turbo.es2017-umd.js";
    let body = "<a id=link href=next.html>Next</a>
        <form method=post action=/echo><button>Save</button></form>
        <turbo-frame id=frame><a id=framed href=next.html>Next</a></turbo-frame>";
    let line = Recipe::under("Turbo").block("js");
    for selector in ["#link", "#framed"] {
        visit.show_with(library, &line, body).await;
        visit.fetches(selector).await;
    }
    for selector in ["#link", "#framed", "button"] {
        visit.leads_to_the_login_and_back(selector).await;
    }
}
