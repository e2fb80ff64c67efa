//! Email verification: a credential counts once its holder has shown the mailbox here.

mod changes;
mod owners;
mod passkeys;
mod strangers;
mod unconfirmed;
mod upgrade;

use std::time::Duration;

use kit::{Method, Reply, Stack, StackBuilder, Visitor};
use serde_json::{Value, json};
use standin::Mail;

use super::{World, assert_says, follow, send};

const HIS: &str = "the stranger's 666";
/// Supabase's, and a second.
const MAIL_INTERVAL: Duration = Duration::from_secs(61);

#[derive(Debug, Clone, Copy)]
enum Using {
    Link,
    Code,
    UneditedLink,
}

const LOCATIONS: &str = "
    location /staff/ { auth_request /_vestibule/verify/domain=example.com; proxy_pass http://app; }
    location /api/ { auth_request /_vestibule/verify/jwt; proxy_pass http://app; }";

fn site() -> StackBuilder {
    Stack::builder()
        .server(LOCATIONS)
        .set("VESTIBULE_SIGNUP", true)
        .set("VESTIBULE_MAIL_INTERVAL", "0s")
}

impl World {
    /// Gives the email address, which can be sent mail again.
    async fn squat(&self, data: Value) -> String {
        let ann = self.new_address();
        let wish = json!({ "email": ann, "password": HIS, "data": data });
        let request = self.at_supabase(Method::POST, "/signup", "");
        request.json(&wish).await.expect(200);
        self.next_mail(&ann).await;
        self.age_user(&ann, MAIL_INTERVAL).await;
        // A mail takes longer to arrive than it does here.
        self.let_a_second_pass().await;
        ann
    }

    async fn prove(&self, visitor: &Visitor, mail: &Mail, using: Using) -> Reply {
        match using {
            Using::Link => self.confirm(visitor, mail).await,
            Using::Code => {
                let code = mail.code.as_deref().unwrap();
                let fields = [
                    ("type", mail.kind.as_str()),
                    ("email", &mail.to),
                    ("code", code),
                ];
                visitor.submit("/auth/confirm", &fields).await
            }
            Using::UneditedLink => {
                let callback = visitor.navigate(&self.unedited_link(mail)).await;
                visitor.navigate(callback.location()).await
            }
        }
    }

    async fn by_mail(&self, path: &str, email: &str, using: Using) -> (Visitor, Reply) {
        let visitor = self.stack.visitor();
        let mail = self.mail_from(&visitor, path, email).await;
        let reply = self.prove(&visitor, &mail, using).await;
        (visitor, reply)
    }

    async fn login_status(&self, email: &str, password: &str) -> u16 {
        self.stack.visitor().try_login(email, password).await.status
    }

    async fn log_in_at_supabase(&self, email: &str, password: &str) -> Reply {
        self.at_supabase(Method::POST, "/token?grant_type=password", "")
            .json(&json!({ "email": email, "password": password }))
            .await
    }

    async fn assert_replaced(&self, ann: &str) {
        assert_eq!(self.login_status(ann, HIS).await, 401);
        self.log_in_at_supabase(ann, HIS).await.expect(400);
    }

    /// Opens the mail as a scanner does, or as its reader does in another app.
    async fn click_elsewhere(&self, mail: &Mail) -> Reply {
        let link = self.unedited_link(mail);
        self.stack.visitor().navigate(&link).await.expect(303)
    }

    /// Signs up at Supabase itself, and the mailbox's owner clicks the mail.
    async fn signed_up_elsewhere(&self, password: &str, data: Value) -> String {
        let email = self.new_address();
        let wish = json!({ "email": email, "password": password, "data": data });
        let request = self.at_supabase(Method::POST, "/signup", "");
        request.json(&wish).await.expect(200);
        self.click_elsewhere(&self.next_mail(&email).await).await;
        self.age_user(&email, MAIL_INTERVAL).await;
        email
    }

    async fn jwt_of(&self, email: &str, password: &str) -> String {
        let session = self.log_in_at_supabase(email, password).await.expect(200);
        session.json()["access_token"].as_str().unwrap().into()
    }

    async fn jwt_status(&self, jwt: &str) -> u16 {
        let request = self.stack.visitor().get("/api/");
        request
            .header("authorization", format!("Bearer {jwt}"))
            .await
            .status
    }

    /// Signs in by a mail from `path`, and sends the form that follows.
    async fn verify(&self, path: &str, email: &str, typed: &[(&str, &str)]) -> Visitor {
        let (visitor, reply) = self.by_mail(path, email, Using::Link).await;
        let page = follow(&visitor, reply).await;
        send(&page, &visitor, "/auth/password", typed)
            .await
            .expect(303);
        visitor
    }

    /// Has each session refreshed before it next passes, and waits until the instance knows that.
    async fn refresh_sessions(&self) {
        let reload = "select vestibule.reload_user(user_id) from vestibule.sessions";
        self.stack.database.execute(reload).await;
        self.let_a_second_pass().await;
    }

    /// A token has the time of its login in whole seconds.
    async fn let_a_second_pass(&self) {
        tokio::time::sleep(Duration::from_secs(1)).await;
    }

    async fn assert_needs_mail(&self, email: &str, password: &str) {
        let visitor = self.stack.visitor();
        let refusal = visitor.try_login(email, password).await;
        assert_says(&refusal.expect(403), "first show by email");
        visitor.get("/staff/").await.expect(401);
    }
}
