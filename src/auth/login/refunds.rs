//! A successful login uses up no limit of its IP address, which a whole school may share.

use std::net::IpAddr;

use super::{LoginMethod, Logins, state::LoginState};
use crate::{
    domain::{email::Email, factor_kind::FactorKind, identity::Identity},
    infra::supabase::MailKind,
};

impl Logins {
    /// Gives the IP address back the requests, the mail and the text message that `login` took.
    pub(super) async fn refund_ip_address(
        &self,
        login: &LoginState,
        user: &Identity,
        from: IpAddr,
    ) {
        let limits = &self.limits;
        limits.refund_requests(user.user_id, from, login.requests());
        // A sign-up stays counted, or one IP address could make accounts without end.
        if let LoginMethod::Mail(kind @ (MailKind::SignIn | MailKind::Recovery)) = login.method
            && let Some(to) = Email::parse(&user.email)
        {
            limits.refund_mail(kind.audit_name(), &to, from).await;
        }
        if login
            .second_factor
            .as_ref()
            .is_some_and(|factor| factor.kind == FactorKind::Phone)
        {
            let after = login.rules().first_factor;
            limits.refund_text(user.user_id, after, from).await;
        }
    }
}
