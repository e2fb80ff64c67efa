//! `examples/streamlit`, behind the shipped nginx files and in a browser.

mod notes;
mod open_tab;

use kit::{
    Browser, Certificate, PASSWORD, Port, Process, Stack, StackBuilder, TempDir, eventually,
};
use serde_json::json;
use standin::User;

use crate::{certificate_paths, example, installed};

const HOST: &str = "app.test";
const ADA: &str = "ada@example.com";
const BOB: &str = "bob@example.com";
/// Streamlit would show this in bold, were it taken for Markdown.
const ADAS_NAME: &str = "**Ada** Løvelace";

struct Site {
    stack: Stack,
    _streamlit: Process,
    home: TempDir,
    /// Where the app looks for Supabase's data API.
    data_api: Port,
    _held: (Port, Certificate),
}

/// `more` is Python that follows the example's own.
async fn start(builder: StackBuilder, more: &str) -> Site {
    let (port, home) = (Port::reserve(), TempDir::new("streamlit"));
    let changes = [("8501", port.to_string()), ("app.example.com", HOST.into())];
    let config = example("streamlit/.streamlit/config.toml", &changes);
    home.write(".streamlit/config.toml", config);
    let mut command = installed("streamlit", &home);
    let data_api = Port::reserve();
    command.env("SUPABASE_URL", format!("http://{}", data_api.address()));
    command.env("SUPABASE_ANON_KEY", "publishable");
    let app = example("streamlit/app.py", &[]) + more;
    command.arg("run").arg(home.write("app.py", app));
    let streamlit = Process::spawn(&mut command, &home.path().join("log"), "KILL");

    let certificate = Certificate::self_signed(&[HOST]);
    let mut changes = certificate_paths(&certificate).to_vec();
    changes.extend([
        ("app.example.com", HOST.into()),
        ("listen 443", "listen 127.0.0.1:{port}".into()),
        ("127.0.0.1:8000", "{vestibule}".into()),
        ("127.0.0.1:8501", port.address().to_string()),
    ]);
    let stack = builder
        .tls()
        .hosts(&[HOST])
        .set("VESTIBULE_RELAY_APPS", port.address())
        .site(&example("streamlit/site.conf", &changes))
        .start()
        .await;
    streamlit.wait_for_port(port.address()).await;
    Site {
        stack,
        _streamlit: streamlit,
        home,
        data_api,
        _held: (port, certificate),
    }
}

async fn shows(browser: &Browser, text: &str) {
    let has_it = async || browser.text("body").await.contains(text);
    eventually(&format!("the page shows {text:?}"), has_it).await;
}

async fn upload(browser: &Browser, site: &Site, name: &str, size: usize) {
    let file = site.home.write(name, vec![b'x'; size]);
    let selector = "input[type=file]";
    eventually("there is an uploader", async || browser.has(selector).await).await;
    let query = json!({ "using": "css selector", "value": selector });
    let found = browser.post("element", query).await;
    let id = found.as_object().unwrap().values().next().unwrap();
    let field = format!("element/{}/value", id.as_str().unwrap());
    browser.post(&field, json!({ "text": file })).await;
    shows(browser, &format!("{name}: {size} bytes")).await;
}

#[tokio::test]
async fn it_greets_two_users_and_keeps_their_uploads_apart_across_reloads() {
    let site = start(Stack::builder(), "").await;
    let named = User::new(ADA, PASSWORD).user_metadata(json!({ "full_name": ADAS_NAME }));
    site.stack.standin.add_user(named);
    site.stack.add_user(BOB);

    let (ada, bob) = tokio::join!(Browser::start(), Browser::start());
    let users = [
        (&ada, ADA, ADAS_NAME, "ada.csv"),
        (&bob, BOB, BOB, "bob.csv"),
    ];
    for (browser, email, name, file) in users {
        browser.open(&site.stack.url("/")).await;
        browser.login(email, PASSWORD).await;
        shows(browser, &format!("Hello, {name}")).await;
        shows(browser, "No files yet").await;
        // Above nginx's default limit.
        upload(browser, &site, file, 3_000_000).await;
    }
    for (browser, _, name, file) in users {
        browser.reload().await;
        shows(browser, &format!("Hello, {name}")).await;
        shows(browser, file).await;
        assert_eq!(browser.text("body").await.matches(".csv").count(), 1);
    }

    ada.follow("a[href='/auth/logout']").await;
    ada.follow("form button").await;
    ada.open(&site.stack.url("/")).await;
    assert!(ada.url().await.contains("/auth/login"));
}

#[tokio::test]
async fn its_websocket_and_its_uploads_refuse_a_stranger() {
    let site = start(Stack::builder(), "").await;
    let (ada, stranger) = (site.stack.signed_in(ADA).await, site.stack.visitor());
    let handshake = |visitor: &kit::Visitor| {
        let request = visitor.get("/_stcore/stream").header("x-user-id", "1");
        let request = request.header("sec-websocket-protocol", "streamlit");
        request.header("origin", site.stack.url("")).websocket()
    };
    handshake(&ada).await.unwrap();
    handshake(&stranger).await.unwrap_err().expect(401);
    let upload = stranger.request(kit::Method::PUT, "/_stcore/upload_file/a/b");
    upload.body("x").await.expect(401);

    let stolen = ada.copy();
    ada.logout().await;
    handshake(&stolen).await.unwrap_err().expect(401);
}
