//! What becomes of an open tab when its session ends or changes.

use std::fs;
use std::time::{Duration, Instant};

use kit::{Browser, PASSWORD, Stack, StackBuilder, Visitor, eventually};
use serde_json::json;
use standin::{User, Uuid, claims_of};

use super::{ADA, BOB, Site, shows, start, upload};

const SEARCH: &str = "input[aria-label=Search]";
const DRAFT: &str = "textarea";

/// Notes for each run of the script when it was, and with which state and token. The draft is a
/// field that Streamlit sends only once the user leaves it.
const RECORDER: &str = r#"
import time, uuid
state = st.session_state.setdefault("state", uuid.uuid4())
with open("runs", "a") as runs:
    runs.write(f"{time.time()} {state} {header('X-Access-Token')}\n")
st.text_area("Draft")
st.text(f"Searching for [{search}] in {file.name if file else 'nothing'}")
"#;

struct Run {
    at: f64,
    state: String,
    token: String,
}

/// Ada, an administrator, with the app open.
struct Tab {
    browser: Browser,
    site: Site,
    ada: Uuid,
}

impl Tab {
    async fn open(builder: StackBuilder) -> Self {
        let (site, browser) = tokio::join!(start(builder, RECORDER), Browser::start());
        let user = User::new(ADA, PASSWORD).app_metadata(json!({ "role": "admin" }));
        let ada = site.stack.standin.add_user(user);
        browser.open(&site.stack.url("/")).await;
        browser.login(ADA, PASSWORD).await;
        shows(&browser, "Searching for []").await;
        Self { browser, site, ada }
    }

    /// Types wherever the cursor is.
    async fn press(&self, keys: &str) {
        let strokes = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|way| json!({ "type": way, "value": key })));
        let strokes: Vec<_> = strokes.collect();
        let keyboard = json!({ "type": "key", "id": "keyboard", "actions": strokes });
        let actions = json!({ "actions": [keyboard] });
        self.browser.post("actions", actions).await;
    }

    /// Types more into the search field, and waits until the app has `whole`.
    async fn search(&self, more: &str, whole: &str) {
        self.browser.click(SEARCH).await;
        self.press(more).await;
        shows(&self.browser, &format!("Searching for [{whole}]")).await;
    }

    fn runs(&self) -> Vec<Run> {
        let text = fs::read_to_string(self.site.home.path().join("runs")).unwrap();
        let runs = text.lines().map(|line| {
            let mut fields = line.split(' ').map(str::to_owned);
            let mut next = || fields.next().unwrap();
            Run {
                at: next().parse().unwrap(),
                state: next(),
                token: next(),
            }
        });
        runs.collect()
    }

    fn last_run(&self) -> Run {
        self.runs().pop().unwrap()
    }

    /// Has Vestibule read Ada anew, and waits for the script's run with her new token.
    async fn change_role(&self, role: &str) {
        let (stack, before) = (&self.site.stack, self.last_run());
        let change = |user: &mut User| user.app_metadata["role"] = role.into();
        stack.standin.edit_user(self.ada, change);
        let reload = format!("select vestibule.reload_user('{}')", self.ada);
        stack.database.execute(&reload).await;
        self.runs_with_another_token(&before).await;
    }

    async fn runs_with_another_token(&self, before: &Run) {
        let has_run = async || self.last_run().token != before.token;
        eventually("the app has another token", has_run).await;
    }

    async fn leads_to_the_login(&self) {
        let is_there = async || self.browser.url().await.contains("/auth/login");
        eventually("the tab shows the login", is_there).await;
    }
}

#[tokio::test]
async fn a_demotion_takes_the_admin_view_and_a_logout_elsewhere_ends_the_tab() {
    let tab = Tab::open(Stack::builder()).await;
    let Tab { browser, site, .. } = &tab;
    upload(browser, site, "plans.csv", 10).await;
    tab.search("plan", "plan").await;
    shows(browser, "Files of all users: 1").await;
    browser.screenshot("streamlit-admin").await;

    let as_admin = tab.last_run();
    tab.change_role("user").await;
    eventually("the admin view is gone", async || {
        !browser.text("body").await.contains("Administration")
    })
    .await;
    assert_ne!(tab.last_run().state, as_admin.state);
    shows(browser, "Searching for [plan]").await;
    browser.screenshot("streamlit-demoted").await;

    let log_out = async {
        browser.open(&site.stack.url("/auth/logout")).await;
        browser.follow("form button").await;
    };
    browser.in_another_tab(log_out).await;
    tab.leads_to_the_login().await;
    browser.screenshot("streamlit-logged-out").await;
}

#[tokio::test]
async fn the_next_user_of_the_browser_gets_nothing_of_the_tabs_state() {
    let tab = Tab::open(Stack::builder()).await;
    let Tab { browser, site, .. } = &tab;
    upload(browser, site, "secret.csv", 10).await;
    tab.search("secret", "secret").await;
    let adas = tab.last_run();

    // Bob's cookie is in place before the tab reconnects, as when it has been asleep.
    let bob = User::new(BOB, PASSWORD).app_metadata(json!({ "role": "admin" }));
    let bob = site.stack.signed_in_as(bob).await;
    take_over(browser, &bob).await;
    let revoke = site.stack.cli(["sessions", "revoke", "--user", ADA]);
    revoke.run().await.expect_success();

    shows(browser, &format!("Hello, {BOB}")).await;
    shows(browser, "Searching for [] in nothing").await;
    shows(browser, "No files yet").await;
    browser.screenshot("streamlit-next-user").await;
    assert!(!browser.text("body").await.contains("secret"));
    assert_eq!(browser.value(SEARCH).await, "");
    assert_ne!(tab.last_run().state, adas.state);
}

async fn take_over(browser: &Browser, visitor: &Visitor) {
    for (name, value) in visitor.cookies() {
        let cookie = json!({ "name": name, "value": value, "secure": true, "httpOnly": true });
        browser.post("cookie", json!({ "cookie": cookie })).await;
    }
}

#[tokio::test]
async fn the_app_has_a_valid_token_across_three_lifetimes_and_keeps_its_state() {
    let tab = Tab::open(Stack::builder()).await;
    let Tab { browser, site, .. } = &tab;
    site.stack
        .standin
        .set_token_lifetime(Duration::from_secs(15));
    tab.change_role("user").await;
    upload(browser, site, "abc.csv", 10).await;
    tab.search("ab", "ab").await;

    let (since, mut typed) = (tab.runs().len() - 1, String::new());
    browser.click(DRAFT).await;
    for letter in ["a", "b", "c"] {
        // The letter is in the field, and not yet sent, when the socket closes.
        let before = tab.last_run();
        tab.press(letter).await;
        typed += letter;
        tab.runs_with_another_token(&before).await;
        assert_eq!(browser.value(DRAFT).await, typed);
        eventually("the cursor is back", async || {
            browser.has("textarea:focus").await
        })
        .await;
    }
    tab.search("c", "abc").await;
    shows(browser, "] in abc.csv").await;
    browser.screenshot("streamlit-renewed").await;

    let runs = &tab.runs()[since..];
    for run in runs {
        assert!(claims_of(&run.token)["exp"].as_f64().unwrap() > run.at);
        assert_eq!(run.state, runs[0].state);
    }
}

#[tokio::test]
async fn a_user_who_only_types_stays_signed_in_until_they_stop() {
    const IDLE: Duration = Duration::from_secs(15);
    let idle = format!("{}s", IDLE.as_secs());
    let tab = Tab::open(Stack::builder().set("VESTIBULE_IDLE_TIMEOUT", idle)).await;

    let (began, mut typed) = (Instant::now(), String::new());
    let requests = "const { length } = performance.getEntriesByType('resource');
        performance.clearResourceTimings();
        return length";
    let mut counts = Vec::new();
    while began.elapsed() < IDLE * 2 {
        typed += "a";
        tab.search("a", &typed).await;
        counts.push(tab.browser.script(requests).await);
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let later = &counts[counts.len() / 3..];
    let no_requests = later.iter().all(|count| *count == 0);
    assert!(no_requests, "it was not the socket alone: {counts:?}");
    tab.browser.screenshot("streamlit-typing").await;
    tab.leads_to_the_login().await;
}
