//! A stranger signs up Ann's email address with the public key, before Ann has proved her mailbox.

mod faults;
mod owners;
mod passkeys;
mod strangers;

use std::time::Duration;

use kit::{Method, Reply, Stack, StackBuilder, Visitor};
use serde_json::{Value, json};
use standin::{Mail, claims_of};

use super::{Authenticator, World};

const HIS: &str = "the stranger's 666";
/// Supabase's, and a second.
const MAIL_INTERVAL: Duration = Duration::from_secs(61);

#[derive(Debug, Clone, Copy)]
enum Using {
    Link,
    Code,
    UneditedLink,
}

fn site() -> StackBuilder {
    Stack::builder()
        .set("VESTIBULE_SIGNUP", true)
        .set("VESTIBULE_ACCESS_TOKEN_HEADER", true)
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

    async fn assert_void(&self, ann: &str) {
        assert_eq!(self.login_status(ann, HIS).await, 401);
        self.log_in_at_supabase(ann, HIS).await.expect(400);
    }

    /// Signs up with the usual password, and has the mail confirmed where Vestibule does not see it.
    async fn confirmed_elsewhere(&self) -> String {
        let (email, scanner) = (self.new_address(), self.stack.visitor());
        let mail = self
            .mail_from(&self.stack.visitor(), "/auth/signup", &email)
            .await;
        scanner
            .navigate(&self.unedited_link(&mail))
            .await
            .expect(303);
        self.age_user(&email, MAIL_INTERVAL).await;
        email
    }

    async fn invite_with(&self, email: &str, data: Value) -> Mail {
        let request = self.as_admin(Method::POST, "/invite");
        let wish = json!({ "email": email, "data": data });
        request.json(&wish).await.expect(200);
        self.next_mail(email).await
    }
}

/// The `team` of the user's metadata, as the app sees it.
async fn team(visitor: &Visitor) -> Value {
    let echo = visitor.get("/echo").await.expect(200).echo();
    claims_of(echo.header("x-access-token").unwrap())["user_metadata"]["team"].clone()
}

async fn give_code(visitor: &Visitor, app: &mut Authenticator) -> Reply {
    let code = app.code().await;
    visitor
        .submit("/auth/mfa", &[("code", &code), ("factor", &app.id)])
        .await
}
