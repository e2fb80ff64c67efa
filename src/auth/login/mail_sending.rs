//! Sending a mail that Supabase finds too soon after another.
//!
//! Our own interval knows nothing of an invitation, or of a mail that another app has asked for. To
//! tell the visitor to wait would reveal the account, so the mail waits instead.

use std::{net::IpAddr, sync::Arc, time::Duration};

use uuid::Uuid;

use crate::infra::{
    supabase::{CallContext, MailRequest, Result, Supabase, SupabaseError},
    tasks::Background,
};

pub(super) struct MailSending {
    pub supabase: Arc<Supabase>,
    pub mail: MailRequest,
    pub client: IpAddr,
    pub longest_wait: Duration,
    pub background: Background,
}

impl MailSending {
    /// Gives Supabase's first answer, as [`Supabase::send_mail`] does.
    pub async fn send(self, caller: &CallContext) -> Result<Option<Uuid>> {
        let sent = self.supabase.send_mail(&self.mail, caller).await;
        // A CAPTCHA's token serves only one call.
        if let Some(wait) = sent.as_ref().err().and_then(SupabaseError::wait_for_mail)
            && wait <= self.longest_wait
            && self.supabase.settings.captcha.is_none()
        {
            let background = self.background.clone();
            background.spawn_untracked(self.send_after(wait));
        }
        sent
    }

    async fn send_after(self, wait: Duration) {
        tracing::info!(?wait, "a mail is put off");
        tokio::time::sleep(wait).await;
        let caller = self.client.into();
        if let Err(error) = self.supabase.send_mail(&self.mail, &caller).await {
            tracing::warn!(%error, "Supabase sent no mail");
        }
    }
}
