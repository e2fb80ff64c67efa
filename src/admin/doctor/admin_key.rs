//! The admin key: whether Supabase takes it as one.

use super::Report;
use crate::{
    admin::supabase::{AdminApi, AdminError},
    infra::config::{ADMIN_KEY, SupabaseSettings},
};

pub async fn check(project: Option<SupabaseSettings>, report: &mut Report) -> anyhow::Result<()> {
    let Some(project) = project else {
        return Ok(());
    };
    match AdminApi::new(project)?.search("", 1, 1).await {
        Ok(_) => report.pass("admin key", "Supabase takes it; keep it out of the settings of `serve`"),
        Err(error @ AdminError::KeyRefused) => report.fail(
            "admin key",
            error,
            format!("copy a secret key of this project to {ADMIN_KEY}; an Auth server without a gateway takes only a service_role JWT"),
        ),
        Err(error) => report.fail("admin key", error, "check that /admin/users of the Auth server can be reached from here"),
    }
    Ok(())
}
