//! The console, if a setting speaks of one.

use std::{sync::Arc, time::Duration};

use reqwest::StatusCode;
use uuid::Uuid;

use super::Topic;
use crate::{
    auth::jwt::Signer,
    domain::{
        identity::{Identity, IdentityHeaders, IdentityKind},
        outage::with_causes,
    },
    infra::{
        config::{CONSOLE, ConsoleSettings, IdentitySettings, Listen, Settings},
        http_client,
    },
};

const DEADLINE: Duration = Duration::from_secs(5);

pub async fn check(
    console: &ConsoleSettings,
    settings: &Settings,
    has_admin_key: bool,
    topic: Topic<'_>,
) -> anyhow::Result<()> {
    check_who_gets_in(&console.role, settings, topic);
    check_who_can_act(&console.role, &settings.identity, has_admin_key, topic);
    check_place(console, settings, topic);
    check_process(console, settings, topic).await
}

fn check_who_gets_in(role: &str, settings: &Settings, topic: Topic) {
    let (identity, hierarchy) = (&settings.identity, &settings.identity.hierarchy);
    let listed = hierarchy.roles();
    if !identity.signed {
        topic.fail(
            "nobody gets in, since it believes only the signed identity",
            "set VESTIBULE_SIGNED_IDENTITY=true for the service",
        );
    }
    if settings.supabase.is_none() {
        topic.fail(
            "nobody gets in, since local accounts have no second factor",
            "set SUPABASE_URL, or use the commands instead",
        );
    }
    if hierarchy.reaches(&identity.claims.default_role, role) {
        topic.fail(
            "every user who sets up a second factor gets in",
            "set VESTIBULE_CONSOLE_ROLE to a role above VESTIBULE_DEFAULT_ROLE",
        );
    } else if !listed.is_empty() && !listed.iter().any(|it| it == role) {
        topic.warn(
            format!("its role, {role}, is not in VESTIBULE_ROLES, so no role there gets in"),
            "list it there, or change VESTIBULE_CONSOLE_ROLE",
        );
    }
}

/// Below the highest role, an admin can act only on users whose role the console can look up.
fn check_who_can_act(role: &str, identity: &IdentitySettings, has_admin_key: bool, topic: Topic) {
    let knows_roles = identity.role_function.is_some()
        || (has_admin_key && identity.claims.role.in_app_metadata().is_some());
    if let Some(top) = identity.hierarchy.roles().last()
        && top != role
        && !knows_roles
    {
        topic.warn(
            format!("it cannot look up users' roles, so only {top} can act on them, and {role} cannot"),
            "set VESTIBULE_SUPABASE_ADMIN_KEY, with the role's claim in app_metadata, or set VESTIBULE_ROLE_FUNCTION",
        );
    }
}

fn check_place(console: &ConsoleSettings, Settings { site, .. }: &Settings, topic: Topic) {
    const FIX: &str =
        "give it a host of its own: name that in VESTIBULE_CONSOLE_URL and VESTIBULE_ALLOWED_HOSTS";
    if console.host() != site.host() {
        return;
    }
    if site.prefix.path("/").starts_with(&format!("{CONSOLE}/")) {
        topic.fail("VESTIBULE_PREFIX takes its path", FIX);
    } else {
        let finding = format!("any app on {} can act as its admin", site.host());
        topic.warn(finding, FIX);
    }
}

/// Sends the console an identity that opens nothing. Only a console that believes it answers 403.
async fn check_process(
    console: &ConsoleSettings,
    settings: &Settings,
    topic: Topic<'_>,
) -> anyhow::Result<()> {
    let kind = IdentityKind::ApiToken;
    let nobody = Identity::plain(kind, Uuid::nil(), String::new(), String::new());
    let identity = Signer::new(&settings.keyring, settings.site.origin.clone(), 1)?.sign(
        &Arc::new(IdentityHeaders::new(nobody, None)),
        console.host().into(),
    )?;
    let http = http_client::builder(DEADLINE, false).no_proxy();
    let (http, host) = match &console.listen {
        Listen::Tcp(address) => (http, address.to_string()),
        Listen::Unix(path) => (http.unix_socket(path.as_path()), "localhost".into()),
    };
    let request = http.build()?.get(format!("http://{host}{CONSOLE}/"));
    let answer = request.header("x-vestibule-identity", identity.as_bytes());

    let listen = &console.listen;
    match answer.send().await.map(|answer| answer.status()) {
        Ok(StatusCode::FORBIDDEN) => {
            topic.pass(format!("it runs on {listen}, for {}", console.home()));
        }
        Ok(StatusCode::UNAUTHORIZED) => topic.fail(
            "it does not believe the service's signed identity",
            "start it with the same VESTIBULE_SECRET, VESTIBULE_PUBLIC_URL and VESTIBULE_CONSOLE_URL as here",
        ),
        Ok(status) => topic.fail(
            format!("something else answers on {listen}, with {status}"),
            "set VESTIBULE_CONSOLE_LISTEN to a free port",
        ),
        Err(error) => topic.warn(
            format!("nothing answers on {listen}: {}", with_causes(&error)),
            "start `vestibule console`",
        ),
    }
    Ok(())
}
