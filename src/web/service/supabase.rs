//! Supabase as the pages use it. A site with only local accounts has none.

use std::sync::Arc;

use crate::{
    domain::refusal::Refusal,
    infra::{
        config::{Provider, Providers},
        supabase::{Project, Supabase},
        tasks::Background,
    },
};

pub struct OptionalSupabase {
    pub client: Option<Arc<Supabase>>,
    pub(super) providers: Providers,
    pub(super) background: Background,
}

impl OptionalSupabase {
    pub fn require(&self) -> Result<&Supabase, Refusal> {
        self.client.as_deref().ok_or(Refusal::NotOffered)
    }

    /// The project's last known settings, without waiting long for Supabase.
    pub async fn cached_project(&self) -> Option<Project> {
        self.client.as_ref()?.cached_project(&self.background).await
    }

    /// The social providers that the project has enabled and the operator offers.
    pub fn providers(&self, project: &Project) -> Vec<Provider> {
        self.providers.offered(&project.login_methods())
    }
}
