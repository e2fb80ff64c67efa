//! Revoked Supabase JWTs.

use std::time::SystemTime;

use uuid::Uuid;

use super::{Db, Params, Result, param::storable};

/// All that a revocation can know a JWT by.
pub struct JwtFacts<'a> {
    pub user_id: Uuid,
    pub email: &'a str,
    pub supabase_session: Option<Uuid>,
    pub logged_in_at: SystemTime,
    pub issued_at: SystemTime,
}

impl Db {
    pub async fn is_jwt_revoked(&self, jwt: &JwtFacts<'_>) -> Result<bool> {
        let params: Params = &[
            &jwt.user_id,
            &storable(jwt.email),
            &jwt.supabase_session,
            &jwt.logged_in_at,
            &jwt.issued_at,
        ];
        self.call("is_jwt_revoked", params).await
    }
}
