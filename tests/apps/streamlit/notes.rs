//! The example reads from Supabase as its user.

use kit::{Browser, PASSWORD, Role, Stack};
use serde_json::{Value, json};
use standin::claims_of;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::TcpListener,
};

use super::{ADA, BOB, shows, start};
use crate::example;

const AUTH_SCHEMA: &str = "
    create schema auth;
    create table auth.users (id uuid primary key, email text);
    create function auth.uid() returns uuid language sql stable
        return (current_setting('request.jwt.claims')::jsonb ->> 'sub')::uuid;
    grant usage on schema auth to authenticated;";

/// Answers as Supabase's data API does: it runs the query under the role and claims of the token.
async fn serve_notes(listener: TcpListener, stack: &Stack) {
    let database = stack.database.connect(Role::Superuser).await;
    loop {
        let mut stream = BufReader::new(listener.accept().await.unwrap().0);
        let mut head = String::new();
        while stream.read_line(&mut head).await.unwrap() > "\r\n".len() {}
        assert!(head.starts_with("GET /rest/v1/notes?select=body "));
        assert!(head.to_lowercase().contains("apikey: publishable"));
        let mut lines = head.lines();
        let token = lines.find_map(|line| line.strip_prefix("Authorization: Bearer "));
        let claims = claims_of(token.unwrap());

        let enter =
            "select set_config('role', $1, false), set_config('request.jwt.claims', $2, false)";
        let (role, claims) = (claims["role"].as_str(), claims.to_string());
        database.execute(enter, &[&role, &claims]).await.unwrap();
        let rows = database.query("select body from notes", &[]).await.unwrap();
        let rows = rows
            .iter()
            .map(|row| json!({ "body": row.get::<_, &str>(0) }));
        let answer = format!("HTTP/1.0 200 OK\r\n\r\n{}", rows.collect::<Value>());
        stream.write_all(answer.as_bytes()).await.unwrap();
    }
}

#[tokio::test]
async fn a_user_sees_their_own_notes_and_nobody_elses() {
    let (site, browser) = tokio::join!(start(Stack::builder(), ""), Browser::start());
    let stack = &site.stack;
    stack.database.execute(AUTH_SCHEMA).await;
    for email in [ADA, BOB] {
        let id = stack.add_user(email);
        let row = format!("insert into auth.users values ('{id}', '{email}')");
        stack.database.execute(&row).await;
    }
    let table = example("streamlit/notes.sql", &[]);
    stack.database.execute(&table).await;

    let listener = TcpListener::bind(site.data_api.address()).await.unwrap();
    let visit = async {
        browser.open(&stack.url("/")).await;
        browser.login(ADA, PASSWORD).await;
        shows(&browser, &format!("A note for {ADA}")).await;
        assert!(!browser.text("body").await.contains(BOB));
    };
    tokio::select! {
        () = serve_notes(listener, stack) => {}
        () = visit => {}
    }
}
