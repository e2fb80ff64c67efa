//! What an admin's actions need, in the console and in the commands.

use std::sync::Arc;

use crate::{
    domain::keyring::Keyring,
    infra::config::{
        ADMIN_KEY, FlowSettings, IdentitySettings, LimitSettings, Source, SupabaseSettings,
        admin_key, keyring, role,
    },
};

pub struct AdminSettings {
    pub keyring: Arc<Keyring>,
    pub identity: IdentitySettings,
    pub partner_role: String,
    pub limits: LimitSettings,
    pub flows: FlowSettings,
    /// The project, with the admin key as its API key. `None` without that key.
    pub supabase: Option<SupabaseSettings>,
}

impl AdminSettings {
    pub fn read(source: &Source) -> Option<Self> {
        let identity = IdentitySettings::read(source);
        let default_role = identity.claims.default_role.clone();
        Some(Self {
            identity,
            partner_role: source.or("VESTIBULE_PARTNER_ROLE", default_role, role),
            limits: LimitSettings::read(source),
            flows: FlowSettings::read(source),
            supabase: project_with_admin_key(source),
            // Last, so that one run lists every problem.
            keyring: Arc::new(keyring(source)?),
        })
    }
}

pub fn project_with_admin_key(source: &Source) -> Option<SupabaseSettings> {
    let key = source.optional(ADMIN_KEY, admin_key)?;
    let Some(project) = SupabaseSettings::read(source) else {
        source.report(
            ADMIN_KEY,
            "needs the project too: set SUPABASE_URL and its public key",
        );
        return None;
    };
    Some(SupabaseSettings {
        api_key: Some(key),
        believes_forwarding: false,
        captcha: None,
        ..project
    })
}
