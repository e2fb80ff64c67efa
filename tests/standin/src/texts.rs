//! Text messages as tests read them, whether the stand-in or a real server sent them.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::json;

use crate::http::{Outcome, Reply, Request, refusal};

/// Where a real server's send-SMS hook can hand its texts to a stand-in.
pub const HOOK_PATH: &str = "/sms-hook";
/// No text reaches this number.
pub const UNREACHABLE_NUMBER: &str = "15550000000";

/// All codes texted so far, each with its number. Clones share them.
#[derive(Clone, Default)]
pub struct Texts(Arc<Mutex<Vec<(String, String)>>>);

impl Texts {
    /// The codes for one number, given as digits alone, oldest first. Auth answers only once a text
    /// is sent, so there is nothing to wait for.
    pub fn to(&self, number: &str) -> Vec<String> {
        let texts = self.0.lock();
        let own = texts.iter().filter(|(to, _)| to == number);
        own.map(|(_, code)| code.clone()).collect()
    }

    /// The newest code for this number. Panics if there is none.
    pub fn last(&self, number: &str) -> String {
        self.to(number).pop().expect("a text")
    }

    pub(crate) fn send(&self, number: &str, code: &str) -> Outcome<()> {
        if number == UNREACHABLE_NUMBER {
            return Err(refusal(500, "unexpected_failure", "No text was sent"));
        }
        self.0.lock().push((number.into(), code.into()));
        Ok(())
    }

    pub(crate) fn answer_hook(&self, request: &Request) -> Outcome {
        let sms = &request.json()?["sms"];
        let [number, code] = ["phone", "otp"].map(|key| sms[key].as_str().unwrap_or_default());
        self.send(number, code)?;
        Ok(Reply::ok(json!({})))
    }
}

/// The digits of a phone number that no other test has.
pub fn new_phone_number() -> String {
    format!("1555{}", rand::random_range(1_000_000..10_000_000))
}
