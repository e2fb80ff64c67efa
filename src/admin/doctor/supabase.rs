//! The Supabase project: whether it answers, takes our key, and whom it lets in.

use super::{Report, Topic, capacity, passkeys};
use crate::{
    admin::supabase::{
        AdminApi, AdminError, diagnosis,
        diagnosis::{Diagnosis, ProjectOffer},
    },
    infra::{
        config::{ADMIN_KEY, Providers, Settings, SupabaseSettings},
        supabase::Supabase,
    },
};

const CHECK_URL: &str =
    "set SUPABASE_URL to the project's URL, such as https://PROJECT.supabase.co";

pub async fn check(settings: &Settings, report: &Report) -> anyhow::Result<()> {
    let topic = report.about("Supabase");
    let Some(project) = &settings.supabase else {
        topic.pass("not configured, so only local accounts can log in");
        return Ok(());
    };
    let url = &project.auth_url;
    let supabase = Supabase::new(project.clone(), None)?;
    match diagnosis::diagnose(&supabase).await {
        Ok(Diagnosis::Answers(offer)) => {
            topic.pass(format!("{url} answers and takes the key"));
            if !offer.external.email {
                topic.warn(
                    "its email provider is off, so no password works and no link can be asked for",
                    "turn on \"Enable Email provider\" in the dashboard, under Authentication, or set GOTRUE_EXTERNAL_EMAIL_ENABLED=true on your own server",
                );
            }
            let (rate, per_client) = (settings.limits.supabase.token, project.believes_forwarding);
            capacity::check(rate, per_client, report.about("rate limit"));
            check_captcha(&supabase, report.about("CAPTCHA")).await;
            check_providers(&supabase, &settings.providers, report.about("provider")).await;
            check_admission(&offer, settings, report.about("sign-up"));
            passkeys::check(&supabase, offer.passkeys_enabled, settings, report.about("passkeys")).await;
        }
        Ok(Diagnosis::KeyRefused) => report.about("Supabase key").fail(
            format!("{url} refuses it"),
            "copy this project's publishable key to SUPABASE_ANON_KEY, and check VESTIBULE_FORWARDING_KEY if it is set",
        ),
        Ok(Diagnosis::NotAuth) => topic.fail(format!("{url} is no Auth server"), CHECK_URL),
        Ok(Diagnosis::Failing(status)) => topic.fail(
            format!("{url} answers {}", status.as_u16()),
            "see in the dashboard whether the project is paused or over its quota",
        ),
        Err(error) => topic.fail(format!("{url} cannot be reached: {error}"), CHECK_URL),
    }
    Ok(())
}

async fn check_captcha(supabase: &Supabase, topic: Topic<'_>) {
    const SWITCH: &str = "\"Enable CAPTCHA protection\" in the dashboard, under Authentication";
    let is_set = supabase.settings.captcha.is_some();
    match (diagnosis::asks_for_captcha(supabase).await, is_set) {
        (Ok(false), false) => {}
        (Ok(true), true) => topic.pass("the project asks for one, and the forms show one"),
        (Ok(true), false) => topic.fail(
            "the project asks for one, so it refuses every password and every request for mail",
            format!("set VESTIBULE_CAPTCHA and VESTIBULE_CAPTCHA_SITE_KEY, or turn off {SWITCH}"),
        ),
        (Ok(false), true) => topic.warn(
            "the forms show one, but the project does not check it",
            format!("turn on {SWITCH}, or unset VESTIBULE_CAPTCHA"),
        ),
        (Err(error), _) => topic.warn(
            format!("cannot tell whether the project asks for one: {error}"),
            "run this again in a minute",
        ),
    }
}

fn check_admission(offer: &ProjectOffer, settings: &Settings, topic: Topic) {
    let by_domain = !settings.identity.email_domains.is_empty();
    let offered = settings.flows.sign_up;
    match (!offer.disable_signup, by_domain) {
        (_, true) if offer.mailer_autoconfirm => topic.warn(
            "the project confirms addresses without a mail, so under VESTIBULE_EMAIL_DOMAINS a password works only after its user has verified their address by mail here",
            "have each user choose \"Forgot your password?\" once, or turn on \"Confirm email\" in the dashboard, under Authentication",
        ),
        (true, true) => topic.pass("open, but only VESTIBULE_EMAIL_DOMAINS get in"),
        (true, false) if settings.identity.known_users_only => topic.warn(
            "anyone can make an account at Supabase, so only those get in who were invited, have a role or a group, or were added by `vestibule people`",
            "to let in every account, turn off \"Allow new users to sign up\" in the dashboard; to let in strangers, set VESTIBULE_EMAIL_DOMAINS to your domains or to *, or VESTIBULE_SIGNUP=true",
        ),
        (true, false) if offered => topic.pass("open to anyone, as VESTIBULE_SIGNUP asks"),
        (true, false) => topic.pass("open to anyone, as VESTIBULE_EMAIL_DOMAINS=* asks"),
        (false, _) if offered => topic.warn(
            "the login page offers it, but the project refuses it",
            "turn on \"Allow new users to sign up\" in the dashboard, or unset VESTIBULE_SIGNUP",
        ),
        (false, _) => topic.pass("closed"),
    }
}

/// If Supabase lacks a provider that the operator has named, its button leads to a bare error.
async fn check_providers(supabase: &Supabase, providers: &Providers, topic: Topic<'_>) {
    for name in providers.names() {
        match diagnosis::knows_provider(supabase, name).await {
            Ok(true) => topic.pass(format!("Supabase begins a login with {name}")),
            Ok(false) => topic.warn(
                format!("Supabase refuses a login with {name}"),
                "turn it on in the dashboard, under Authentication, or correct its name in VESTIBULE_PROVIDERS",
            ),
            Err(error) => topic.warn(
                format!("Supabase did not say whether it knows {name}: {error}"),
                "run doctor again",
            ),
        }
    }
}

pub async fn check_admin_key(
    project: Option<SupabaseSettings>,
    topic: Topic<'_>,
) -> anyhow::Result<()> {
    let Some(project) = project else {
        return Ok(());
    };
    match AdminApi::new(project)?.search("", 1, 1).await {
        Ok(_) => topic.pass("Supabase takes it; keep it out of the settings of `serve`"),
        Err(error @ AdminError::KeyRefused) => topic.fail(
            error,
            format!("copy a secret key of this project to {ADMIN_KEY}; an Auth server without a gateway takes only a service_role JWT"),
        ),
        Err(error) => topic.fail(error, "check that /admin/users of the Auth server can be reached from here"),
    }
    Ok(())
}
