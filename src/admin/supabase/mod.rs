//! Supabase Auth's admin API. Only the console and the commands have its key.

pub mod diagnosis;
mod error;
mod person;

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
pub use error::AdminError;
use hmac::{Hmac, KeyInit, Mac};
use person::INVITATION;
pub use person::{AnyFactor, Person};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use sha2::Sha256;
use uuid::Uuid;

use crate::{
    domain::{email::Email, outage::Outage},
    infra::{
        config::SupabaseSettings,
        supabase::{AdminRoute, Call, Project, Route, Supabase},
    },
};

/// Supabase sends the mail before it answers, and gives up after ten seconds.
const INVITATION_DEADLINE: Duration = Duration::from_secs(12);
/// Supabase has no permanent ban, so a ban lasts this long.
const HUNDRED_YEARS: &str = "876000h";

type Result<T> = std::result::Result<T, AdminError>;

pub struct AdminApi(Supabase);

impl AdminApi {
    /// `settings` have the admin key as their API key.
    pub fn new(settings: SupabaseSettings) -> reqwest::Result<Self> {
        Supabase::new(settings, None).map(Self)
    }

    /// A gateway reads the key from `apikey`, and a bare Auth server from `Authorization`.
    fn call(&self, route: AdminRoute) -> Call<'_> {
        let call = self.0.call(Route::Admin(route), None);
        match &self.0.settings.api_key {
            Some(key) => call.bearer(key),
            None => call,
        }
    }

    pub async fn project(&self) -> std::result::Result<Project, Outage> {
        self.0.project().await
    }

    pub async fn is_reachable(&self) -> bool {
        self.0.is_reachable().await
    }

    pub async fn person(&self, id: Uuid) -> Result<Person> {
        Ok(self.call(AdminRoute::GetUser(id)).fetch().await?)
    }

    /// Returns one page of the users with `text` in their email address or full name, newest first and
    /// without their factors, and the total number of matches. Pages begin at 1.
    pub async fn search(
        &self,
        text: &str,
        page: u32,
        per_page: u32,
    ) -> Result<(Vec<Person>, usize)> {
        #[derive(Deserialize)]
        struct UserList {
            users: Vec<Person>,
        }
        // Supabase puts the text into a LIKE pattern unescaped, and stores addresses in lower case.
        let pattern = text.to_lowercase().replace('\\', r"\\");
        let (UserList { users }, headers) = self
            .call(AdminRoute::ListUsers)
            .query("filter", &pattern.replace('%', r"\%").replace('_', r"\_"))
            .query("page", &page.to_string())
            .query("per_page", &per_page.to_string())
            .fetch_with_headers()
            .await?;
        let total = headers.get("x-total-count");
        let total = total.and_then(|total| total.to_str().ok()?.parse().ok());
        let total = total.unwrap_or(users.len());
        Ok((users, total))
    }

    /// The users with this email address: usually one or none, but an SSO user may share an address
    /// with another user.
    pub async fn people_with(&self, email: &Email) -> Result<Vec<Person>> {
        const PER_PAGE: u32 = 500;
        let mut found = Vec::new();
        // Supabase can only search for a part of the address.
        for page in 1.. {
            let (people, _) = self.search(email.as_str(), page, PER_PAGE).await?;
            let is_last = people.len() < PER_PAGE as usize;
            found.extend(people.into_iter().filter(|it| it.email == email.as_str()));
            if is_last {
                break;
            }
        }
        Ok(found)
    }

    /// Signs `message` with the admin key, since users can write their own `user_metadata`.
    pub fn sign(&self, message: &Value) -> Option<String> {
        let key = self.0.settings.api_key.as_ref()?.expose_secret();
        let mac = Hmac::<Sha256>::new_from_slice(key.as_bytes()).ok()?;
        let tag = mac.chain_update(message.to_string()).finalize();
        Some(BASE64_URL_SAFE_NO_PAD.encode(tag.into_bytes()))
    }

    /// Makes the account if there is none, and sends the mail. Only a new account gets the signature.
    pub async fn invite(&self, email: &Email, signature: Option<&str>) -> Result<Person> {
        let data = signature.map_or(json!({}), |it| json!({ INVITATION: it }));
        let call = self.call(AdminRoute::Invite).timeout(INVITATION_DEADLINE);
        let call = call.json(&json!({ "email": email.as_str(), "data": data }));
        Ok(call.fetch().await?)
    }

    /// Replaces these top-level keys of `app_metadata`, and keeps the others. It also removes an
    /// invitation's signature.
    pub async fn set_app_metadata(&self, person: &Person, keys: &Map<String, Value>) -> Result<()> {
        let changes = match person.invitation_signature() {
            Some(_) => json!({ "app_metadata": keys, "user_metadata": { INVITATION: null } }),
            None => json!({ "app_metadata": keys }),
        };
        self.update(person.id, &changes).await
    }

    /// Replaces the password of an account that is about to be invited, and its signature.
    pub async fn prepare_invitation(
        &self,
        id: Uuid,
        password: &SecretString,
        signature: Option<&str>,
    ) -> Result<()> {
        let data = json!({ INVITATION: signature });
        let changes = json!({ "password": password.expose_secret(), "user_metadata": data });
        self.update(id, &changes).await
    }

    pub async fn set_banned(&self, id: Uuid, banned: bool) -> Result<()> {
        let duration = if banned { HUNDRED_YEARS } else { "none" };
        self.update(id, &json!({ "ban_duration": duration })).await
    }

    pub async fn remove_factor(&self, user: Uuid, factor: Uuid) -> Result<()> {
        let call = self.call(AdminRoute::RemoveFactor(user, factor));
        Ok(call.send().await?)
    }

    async fn update(&self, id: Uuid, changes: &Value) -> Result<()> {
        let call = self.call(AdminRoute::UpdateUser(id));
        Ok(call.json(changes).send().await?)
    }
}
