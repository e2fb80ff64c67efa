//! Headless Chromium, driven over WebDriver.

use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::scratch::is_root;
use crate::wait::{eventually, eventually_some};
use crate::{Method, Port, Process, TempDir, Visitor, find_program, repository, supervised};

/// The key under which WebDriver names an element.
const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";

/// A snap needs the user's session to start.
const INHERITED: &[&str] = &["PATH", "XDG_RUNTIME_DIR", "DBUS_SESSION_BUS_ADDRESS"];

const ARGUMENTS: &[&str] = &[
    "--headless",
    // No tabs or toolbar, which even a headless Chromium would paint.
    "--kiosk",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    // Renderers that no page uses, and that take a quarter of the CPU time of a start.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess",
    // Chromium exits when this pipe closes, so it cannot outlive its driver.
    "--remote-debugging-pipe",
];

const RESOLVER_RULES: &str = "MAP *.test 127.0.0.1, MAP localhost 127.0.0.1, \
     MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";

/// How a [`Browser`] is set up.
#[derive(Clone, Copy, Debug)]
pub struct BrowserOptions {
    /// Whether pages may run scripts. [`Browser::script`] works either way.
    pub javascript: bool,
    /// Whether it keeps cookies.
    pub cookies: bool,
    /// A host whose cookies it blocks all the same.
    pub blocked_host: Option<&'static str>,
    /// Whether a frame of another site may use cookies that are not partitioned.
    pub third_party_cookies: bool,
    /// Its `Accept-Language`.
    pub language: &'static str,
    /// Another host's name, and the port on loopback that answers in its place.
    pub mock: Option<(&'static str, u16)>,
}

impl Default for BrowserOptions {
    fn default() -> Self {
        Self {
            javascript: true,
            cookies: true,
            blocked_host: None,
            third_party_cookies: true,
            language: "en",
            mock: None,
        }
    }
}

/// A browser with a new profile. Names under `.test` lead to loopback, and no other name resolves.
///
/// Elements are named by CSS selectors, and waited for.
pub struct Browser {
    _driver: Process,
    client: Visitor,
    session: String,
    _port: Port,
    _home: TempDir,
}

impl Browser {
    /// Starts one with the default options.
    pub async fn start() -> Self {
        Self::with(BrowserOptions::default()).await
    }

    /// Starts one whose pages run no scripts.
    pub async fn without_javascript() -> Self {
        Self::with(BrowserOptions {
            javascript: false,
            ..BrowserOptions::default()
        })
        .await
    }

    /// Starts one with these options.
    pub async fn with(options: BrowserOptions) -> Self {
        Self::launch(options, &["--disable-quic"]).await
    }

    /// Starts one that speaks only HTTP/3, to servers whose key has this fingerprint.
    pub async fn over_quic(fingerprint: &str) -> Self {
        let trust = format!("--ignore-certificate-errors-spki-list={fingerprint}");
        let arguments = ["--enable-quic", "--origin-to-force-quic-on=*", &trust];
        Self::launch(BrowserOptions::default(), &arguments).await
    }

    async fn launch(options: BrowserOptions, arguments: &[&str]) -> Self {
        let (port, home) = (Port::reserve(), TempDir::new("browser"));
        let mut command = supervised(find_program(
            "CHROMEDRIVER",
            &["chromium.chromedriver", "chromedriver"],
        ));
        command
            .arg(format!("--port={port}"))
            .envs(std::env::vars_os().filter(|(name, _)| INHERITED.iter().any(|kept| name == kept)))
            .env("HOME", home.path())
            .env("TMPDIR", home.path());
        let driver = Process::spawn(&mut command, &home.path().join("log"), "KILL");
        driver.wait_for_port(port.address()).await;

        let client = Visitor::new(&format!("http://{}", port.address()));
        let created = client
            .post("/session")
            .json(&capabilities(options, arguments))
            .await
            .expect(200)
            .json();
        let session = text(&created["value"]["sessionId"]);
        let browser = Self {
            _driver: driver,
            client,
            session,
            _port: port,
            _home: home,
        };
        browser.viewport(1280, 800).await;
        browser
    }

    /// Opens `url` and waits until the page has loaded.
    pub async fn open(&self, url: &str) {
        self.post("url", json!({ "url": url })).await;
    }

    /// Reloads the page.
    pub async fn reload(&self) {
        self.post("refresh", json!({})).await;
    }

    /// Goes back one page.
    pub async fn back(&self) {
        self.post("back", json!({})).await;
    }

    /// Does `work` in a new tab, closes that and comes back.
    pub async fn in_another_tab(&self, work: impl Future<Output = ()>) {
        let first = json!({ "handle": self.get("window").await });
        let second = self.post("window/new", json!({ "type": "tab" })).await;
        self.post("window", second).await;
        work.await;
        let closed = self.command(Method::DELETE, "window", None).await;
        closed.expect("close the tab");
        self.post("window", first).await;
    }

    /// What the address bar shows.
    pub async fn url(&self) -> String {
        text(&self.get("url").await)
    }

    /// The visible text of an element.
    pub async fn text(&self, selector: &str) -> String {
        text(
            &self
                .get(&format!("{}/text", self.element(selector).await))
                .await,
        )
    }

    /// What a field holds.
    pub async fn value(&self, selector: &str) -> String {
        text(
            &self
                .get(&format!("{}/property/value", self.element(selector).await))
                .await,
        )
    }

    /// Whether the page has such an element right now.
    pub async fn has(&self, selector: &str) -> bool {
        self.find(selector).await.is_some()
    }

    /// Clears a field and enters `value` in one piece, as pasting does. Typing it key by key would
    /// cost as much CPU time as loading a page.
    pub async fn fill(&self, selector: &str, value: &str) {
        let field = self.element(selector).await;
        self.post(&format!("{field}/clear"), json!({})).await;
        // Typing nothing gives the field the focus.
        self.post(&format!("{field}/value"), json!({ "text": "" }))
            .await;
        self.devtools("Input.insertText", json!({ "text": value }))
            .await;
    }

    /// Clicks something that stays on the page.
    pub async fn click(&self, selector: &str) {
        self.post(
            &format!("{}/click", self.element(selector).await),
            json!({}),
        )
        .await;
    }

    /// Clicks a link or a button, and waits for the page that it leads to.
    pub async fn follow(&self, selector: &str) {
        self.script("window.leaving = true").await;
        self.click(selector).await;
        self.arrive(selector).await;
    }

    /// Clicks a button twice, 100 ms apart, and waits for the page that it leads to.
    ///
    /// The page's own timer clicks, since WebDriver would wait for the first click's answer. So
    /// this needs JavaScript.
    pub async fn double_click(&self, selector: &str) {
        self.element(selector).await;
        self.script(&format!(
            "window.leaving = true;
             const button = document.querySelector({selector:?});
             setTimeout(() => {{ button.click(); setTimeout(() => button.click(), 100) }})"
        ))
        .await;
        self.arrive(selector).await;
    }

    async fn arrive(&self, selector: &str) {
        let what = format!("{selector} leads to another page");
        self.wait_until(
            &what,
            "!window.leaving && document.readyState === 'complete'",
        )
        .await;
    }

    /// Waits until a JavaScript expression is true, on this page or on one that replaces it.
    pub async fn wait_until(&self, what: &str, expression: &str) {
        let script = format!("return {expression}");
        eventually(what, async || {
            let body = json!({ "script": script, "args": [] });
            self.command(Method::POST, "execute/sync", Some(body)).await == Ok(json!(true))
        })
        .await;
    }

    /// Fills in and submits the login form on the current page.
    pub async fn login(&self, email: &str, password: &str) {
        self.fill("input[name=email]", email).await;
        self.fill("input[name=password]", password).await;
        self.follow("form:has([name=password]) :is(button:not([type]), [type=submit])")
            .await;
    }

    /// Runs the body of a JavaScript function in the page, and gives what it returns.
    pub async fn script(&self, body: &str) -> Value {
        self.post("execute/sync", json!({ "script": body, "args": [] }))
            .await
    }

    /// The cookies that the current page is sent, with their attributes.
    pub async fn cookies(&self) -> Vec<Value> {
        serde_json::from_value(self.get("cookie").await).expect("a list of cookies")
    }

    /// Sets the size of the page, in CSS pixels.
    pub async fn viewport(&self, width: u32, height: u32) {
        let size =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.devtools("Emulation.setDeviceMetricsOverride", size)
            .await;
        self.wait_until("the page is resized", &format!("innerWidth === {width}"))
            .await;
    }

    /// Prefers the dark or the light colour scheme.
    pub async fn dark_mode(&self, dark: bool) {
        let scheme = if dark { "dark" } else { "light" };
        let media = json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] });
        self.devtools("Emulation.setEmulatedMedia", media).await;
    }

    /// Saves the view as `target/screenshots/NAME.png`, if `SCREENSHOTS` is set.
    pub async fn screenshot(&self, name: &str) {
        if std::env::var_os("SCREENSHOTS").is_none() {
            return;
        }
        let png = BASE64_STANDARD
            .decode(text(&self.get("screenshot").await))
            .expect("base64");
        let directory = repository().join("target/screenshots");
        let path = directory.join(format!("{name}.png"));
        fs::create_dir_all(directory)
            .and_then(|()| fs::write(path, png))
            .expect("save a screenshot");
    }

    /// Sends any WebDriver command of this session, such as `window/new`.
    pub async fn post(&self, path: &str, body: Value) -> Value {
        let outcome = self.command(Method::POST, path, Some(body)).await;
        outcome.unwrap_or_else(|error| panic!("WebDriver {path}: {error}"))
    }

    /// Asks any WebDriver question of this session, such as `title` or `source`.
    pub async fn get(&self, path: &str) -> Value {
        let outcome = self.command(Method::GET, path, None).await;
        outcome.unwrap_or_else(|error| panic!("WebDriver {path}: {error}"))
    }

    pub(crate) async fn devtools(&self, command: &str, parameters: Value) {
        self.post(
            "goog/cdp/execute",
            json!({ "cmd": command, "params": parameters }),
        )
        .await;
    }

    async fn element(&self, selector: &str) -> String {
        let what = format!("the page has {selector}");
        eventually_some(&what, async || self.find(selector).await).await
    }

    async fn find(&self, selector: &str) -> Option<String> {
        let found = self
            .post(
                "elements",
                json!({ "using": "css selector", "value": selector }),
            )
            .await;
        Some(format!("element/{}", found[0][ELEMENT].as_str()?))
    }

    async fn command(
        &self,
        method: Method,
        path: &str,
        body: Option<Value>,
    ) -> Result<Value, String> {
        let mut request = self
            .client
            .request(method, &format!("/session/{}/{path}", self.session));
        if let Some(body) = body {
            request = request.json(&body);
        }
        let reply = request.await;
        let value = reply.json()["value"].take();
        if reply.status == 200 {
            Ok(value)
        } else {
            Err(text(&value["message"]))
        }
    }
}

fn capabilities(options: BrowserOptions, further: &[&str]) -> Value {
    let mock = (options.mock).map(|(host, port)| format!("MAP {host} 127.0.0.1:{port}, "));
    let rules = format!(
        "--host-resolver-rules={}{RESOLVER_RULES}",
        mock.unwrap_or_default()
    );
    let mut arguments = [ARGUMENTS, further, &[&rules]].concat();
    if is_root() {
        // Chromium's sandbox refuses to start as root.
        arguments.push("--no-sandbox");
    }
    let allow = |allowed| if allowed { 1 } else { 2 };
    let mut chromium = json!({
        "args": arguments,
        "prefs": {
            "profile.default_content_setting_values.javascript": allow(options.javascript),
            "profile.default_content_setting_values.cookies": allow(options.cookies),
            "profile.cookie_controls_mode": u8::from(!options.third_party_cookies),
            "intl.accept_languages": options.language,
        },
    });
    if let Some(host) = options.blocked_host {
        chromium["prefs"]["profile.content_settings.exceptions.cookies"] =
            json!({ format!("{host},*"): { "setting": allow(false) } });
    }
    // Otherwise the driver finds the browser that belongs to it, which is the only way with a snap.
    if let Ok(binary) = std::env::var("CHROMIUM") {
        chromium["binary"] = binary.into();
    }
    json!({ "capabilities": { "alwaysMatch": {
        "acceptInsecureCerts": true,
        "goog:chromeOptions": chromium,
    } } })
}

fn text(value: &Value) -> String {
    value
        .as_str()
        .unwrap_or_else(|| panic!("expected a string, got {value}"))
        .to_owned()
}
