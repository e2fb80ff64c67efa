//! Chromium's virtual authenticator, which stands in for a device with passkeys or a security key.

use serde_json::{Value, json};

use crate::Browser;

/// It answers each prompt at once, and also the offer of passkeys in a field's autofill.
pub struct VirtualAuthenticator<'a> {
    browser: &'a Browser,
    id: String,
}

impl Browser {
    /// Gives the current tab a built-in authenticator that keeps passkeys.
    pub async fn add_passkey_device(&self) -> VirtualAuthenticator<'_> {
        self.add_authenticator("internal", true).await
    }

    /// Plugs in a plain security key.
    pub async fn add_security_key(&self) -> VirtualAuthenticator<'_> {
        self.add_authenticator("usb", false).await
    }

    async fn add_authenticator(&self, transport: &str, full: bool) -> VirtualAuthenticator<'_> {
        let options = json!({
            "protocol": "ctap2",
            "transport": transport,
            "hasResidentKey": full,
            "hasUserVerification": full,
            "isUserVerified": full,
        });
        let id = self.post("webauthn/authenticator", options).await;
        VirtualAuthenticator {
            browser: self,
            id: id.as_str().expect("an id").to_owned(),
        }
    }
}

impl VirtualAuthenticator<'_> {
    /// The credentials that it holds, as WebDriver describes them.
    pub async fn credentials(&self) -> Vec<Value> {
        let path = format!("webauthn/authenticator/{}/credentials", self.id);
        serde_json::from_value(self.browser.get(&path).await).expect("a list of credentials")
    }

    /// Whether its owner touches it when asked. If not, a prompt stays open.
    pub async fn set_touched(&self, touched: bool) {
        let setting = json!({ "authenticatorId": self.id, "enabled": touched });
        self.browser
            .devtools("WebAuthn.setAutomaticPresenceSimulation", setting)
            .await;
    }

    /// Whether its owner passes its check. If not, a prompt ends as a cancelled one does.
    pub async fn set_verified(&self, verified: bool) {
        let path = format!("webauthn/authenticator/{}/uv", self.id);
        let setting = json!({ "isUserVerified": verified });
        self.browser.post(&path, setting).await;
    }

    /// Takes it away, with its credentials.
    pub async fn remove(self) {
        let which = json!({ "authenticatorId": self.id });
        self.browser
            .devtools("WebAuthn.removeVirtualAuthenticator", which)
            .await;
    }
}
