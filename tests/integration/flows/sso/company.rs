//! A company with a SAML provider, which asserts whatever a test likes.

use kit::{Method, Reply, Stack, StackBuilder, Visitor, random_hex};
use serde_json::{Value, json};
use standin::saml_post;
use url::Url;

use crate::flows::{Variant, World, project::setting};

const PLACES: &str = "location /api/ {
    auth_request /_vestibule/verify/jwt,token;
    include vestibule/app.conf;
    proxy_pass http://app;
}";

/// One that no other test has.
pub fn new_domain() -> String {
    format!("c{}.test", &random_hex()[..12])
}

/// `/api/` takes JWTs and tokens, and `/staff/` needs an email address at `domain`.
pub fn site_of(domain: &str) -> StackBuilder {
    let staff = PLACES
        .replace("/api/", "/staff/")
        .replace("jwt,token", &format!("domain={domain}"));
    Stack::builder().server(&format!("{PLACES}\n{staff}"))
}

pub async fn with_saml(builder: StackBuilder) -> World {
    World::start_as(Variant::Saml, builder).await
}

pub struct Company<'a> {
    world: &'a World,
    id: String,
    login_page: String,
}

impl<'a> Company<'a> {
    /// Its provider is on another site than ours and Supabase's, as a real one is.
    pub async fn register(world: &'a World, domains: &[&str]) -> Self {
        let origin = match world.auth_url.strip_suffix("/auth/v1") {
            Some(standin) => standin.replace("127.0.0.1", "localhost"),
            None => format!("http://localhost:{}", setting("FLOWS_SAML_PORT")),
        };
        let base = format!("{origin}/provider/saml/{}", random_hex());
        let metadata = Visitor::new(&base).get(&format!("{base}/metadata")).await;
        let body = json!({ "type": "saml", "metadata_xml": metadata.text(), "domains": domains });
        let request = world.as_admin(Method::POST, "/admin/sso/providers");
        let made = request.json(&body).await.expect(201).json();
        Self {
            world,
            id: made["id"].as_str().unwrap().to_owned(),
            login_page: format!("{base}/sso"),
        }
    }

    pub async fn change(&self, changes: Value) {
        let path = format!("/admin/sso/providers/{}", self.id);
        let request = self.world.as_admin(Method::PUT, &path);
        request.json(&changes).await.expect(200);
    }

    /// The page at which the provider begins a login itself.
    pub fn tile(&self, relay_state: &str) -> String {
        let query = [("auth", &*self.world.auth_url), ("RelayState", relay_state)];
        let url = Url::parse_with_params(&self.login_page, query);
        url.unwrap().into()
    }

    /// An access token that never passed through Vestibule.
    pub async fn jwt_of(&self, email: &str) -> String {
        let back = assert_at(&self.tile(""), email).await;
        let (_, token) = back.split_once("access_token=").expect("a token");
        token.split('&').next().unwrap().to_owned()
    }
}

/// Has the provider at `page` assert an email address. Gives the URL that Supabase then leads to.
pub async fn assert_at(page: &str, email: &str) -> String {
    let said = [("email", email), ("decision", "allow")];
    let (visitor, page) = (Visitor::new(page), Url::parse_with_params(page, said));
    let form = visitor.get(page.unwrap().as_str()).await.expect(200);
    let (url, body) = saml_post(&form.text());
    let request = visitor.post(&url).body(body);
    let request = request.header("content-type", "application/x-www-form-urlencoded");
    request.await.location().to_owned()
}

/// Types one email address, has its provider assert another, and gives the callback's answer.
pub async fn log_in(visitor: &Visitor, typed: &str, asserted: &str) -> Reply {
    let left = visitor.submit("/auth/sso", &[("email", typed)]).await;
    let callback = assert_at(left.expect(303).location(), asserted).await;
    visitor.navigate(&callback).await
}
