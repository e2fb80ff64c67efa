//! Inviting and changing people with the admin key, by command and in the console.

mod commands;
mod faults;
mod in_console;
mod interruptions;
mod strangers;
mod unclaimed;

use kit::{Cli, Method, Visitor, eventually};
use serde_json::Value;

use super::World;

const ADMIN_KEY: &str = "VESTIBULE_SUPABASE_ADMIN_KEY";

impl World {
    fn people(&self, arguments: &[&str]) -> Cli {
        let command = self.stack.cli(["people"].iter().chain(arguments).copied());
        command.set(ADMIN_KEY, &self.admin_jwt)
    }

    async fn set_app_metadata(&self, email: &str, metadata: Value) {
        let path = format!("/admin/users/{}", self.id_of(email).await.unwrap());
        let body = serde_json::json!({ "app_metadata": metadata });
        self.as_admin(Method::PUT, &path)
            .json(&body)
            .await
            .expect(200);
    }
}

/// One column of what a command prints with `--json`.
fn column(printed: &str, name: &str) -> Vec<Value> {
    let rows: Vec<Value> = serde_json::from_str(printed).expect(printed);
    rows.iter().map(|row| row[name].clone()).collect()
}

#[track_caller]
fn assert_has(text: &str, expected: &str) {
    assert!(text.contains(expected), "{expected:?} is not in:\n{text}");
}

async fn app_soon_gets(visitor: &Visitor, header: &str, value: &str) {
    eventually("the app is told of the change", async || {
        let reply = visitor.get("/echo").await.expect(200);
        reply.echo().header(header) == Some(value)
    })
    .await;
}

async fn is_out_soon(visitor: &Visitor) {
    eventually("the session ends", async || {
        visitor.get("/echo").await.status == 401
    })
    .await;
}
