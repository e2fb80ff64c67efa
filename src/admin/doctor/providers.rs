//! The providers that the operator has named. If Supabase lacks one, its button leads to a bare error.

use super::report::Report;
use crate::{
    admin::supabase::diagnosis,
    infra::{config::Providers, supabase::Supabase},
};

pub async fn check(supabase: &Supabase, providers: &Providers, report: &mut Report) {
    for name in providers.names() {
        match diagnosis::knows_provider(supabase, name).await {
            Ok(true) => report.pass("provider", format!("Supabase begins a login with {name}")),
            Ok(false) => report.warn(
                "provider",
                format!("Supabase refuses a login with {name}"),
                "turn it on in the dashboard, under Authentication, or correct its name in VESTIBULE_PROVIDERS",
            ),
            Err(error) => report.warn(
                "provider",
                format!("Supabase did not say whether it knows {name}: {error}"),
                "run doctor again",
            ),
        }
    }
}
