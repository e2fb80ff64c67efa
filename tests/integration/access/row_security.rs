//! The forwarded token, used as Supabase's API would use it.

use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};
use kit::{Role, Stack, Visitor};
use serde_json::Value;
use tokio_postgres::Client;

use super::{ADA, add_auth_schema, as_owner, passed};

/// A connection under the role and the claims of the token that the app gets for this visitor.
async fn connect_as(stack: &Stack, visitor: &Visitor) -> Client {
    let token = passed(visitor.get("/echo").await, "x-access-token").unwrap();
    let keys = visitor.get(&format!(
        "{}/.well-known/jwks.json",
        stack.standin.auth_url()
    ));
    let keys: JwkSet = serde_json::from_value(keys.await.expect(200).json()).unwrap();
    let key = DecodingKey::from_jwk(&keys.keys[0]).unwrap();
    let mut validation = Validation::new(Algorithm::ES256);
    validation.set_audience(&["authenticated"]);
    let claims: Value = jsonwebtoken::decode(token, &key, &validation)
        .unwrap()
        .claims;

    let client = stack.database.connect(Role::Superuser).await;
    let enter = "select set_config('role', $1, false), set_config('request.jwt.claims', $2, false)";
    let (role, claims) = (claims["role"].as_str(), claims.to_string());
    client.execute(enter, &[&role, &claims]).await.unwrap();
    client
}

async fn notes(client: &Client) -> Vec<String> {
    let rows = client.query("select body from notes", &[]).await.unwrap();
    rows.iter().map(|row| row.get(0)).collect()
}

#[tokio::test]
async fn one_user_cannot_read_or_change_anothers_row() {
    let stack = Stack::builder()
        .location("auth_request /_vestibule/verify/access-token;")
        .start()
        .await;
    add_auth_schema(&stack).await;
    let table = "
        create table notes (author uuid not null default auth.uid(), body text not null);
        alter table notes enable row level security;
        create policy own on notes to authenticated using (author = auth.uid())";
    as_owner(&stack, table).await;
    let ada = connect_as(&stack, &stack.signed_in(ADA).await).await;
    let bob = connect_as(&stack, &stack.signed_in("bob@example.com").await).await;

    let write = "insert into notes (body) values ($1)";
    ada.execute(write, &[&"hers"]).await.unwrap();
    assert!(notes(&bob).await.is_empty());
    assert_eq!(bob.execute("delete from notes", &[]).await.unwrap(), 0);
    bob.execute(write, &[&"his"]).await.unwrap();
    assert_eq!([notes(&ada).await, notes(&bob).await], [["hers"], ["his"]]);
}
