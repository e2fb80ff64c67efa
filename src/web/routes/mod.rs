//! The routes, and the middleware of each.

mod account;
mod app_host;
mod assets;
mod challenge;
mod check;
mod exchange;
mod form_account;
mod hand_over;
mod health;
mod links;
mod login;
mod logout;
mod mfa;
mod prelude;
mod relay;
mod session;
mod signed_in;

use actix_web::{
    FromRequest, Handler, Resource, Route, Scope,
    dev::HttpServiceFactory,
    guard::fn_guard,
    middleware::from_fn,
    web,
    web::{ServiceConfig, get, head, post, scope},
};
use check::{forbidden, forward_auth, module, old_cookies, verify};
use prelude::Reply;
use vestibule_common::channel;

use super::{
    Problem, login_cookie,
    middleware::{framing, headers, idempotency, problems, revocations},
    pages::notice,
    rate_limit::IpLimits,
    service::ServiceHandle,
};
use crate::{
    auth::jwt::Partner,
    domain::keyring::Keyring,
    infra::{
        config::{RESERVED, Site},
        supabase::MailKind,
    },
};

pub fn add(app: &mut ServiceConfig, service: &ServiceHandle, limits: &IpLimits) {
    let site = service.part::<Site>();
    // The relay comes first, since a relayed request may have any path.
    let relayed = scope("").guard(fn_guard(relay::has_ticket));
    app.service(relayed.default_service(web::to(relay::relay)));
    // No middleware and no extractors: every request to every app comes through here.
    app.service(scope("/verify").default_service(verify::service(service)));
    app.service(web::resource(channel::PATH).to(module::open));
    app.service(
        scope("/forward-auth")
            .wrap(from_fn(headers::name_language))
            .wrap(headers::security_headers(site))
            .wrap(from_fn(framing::allow_partner))
            .default_service(web::to(forward_auth::forward_auth)),
    );
    // This route needs the apps' cookies, which the pages' middleware removes.
    let forbidden = web::resource(format!("{}/forbidden", site.prefix.as_str()));
    let forbidden = forbidden.guard(fn_guard(old_cookies::is_asked));
    app.service(forbidden.to(old_cookies::show));
    let reserved = scope(RESERVED)
        .configure(|own| add_every_hosts(own, service))
        .configure(add_hand_over);
    app.service(pages(reserved, service, limits));
    let on_app_host = scope("").guard(app_host::is_asked(service.get()));
    let auth = scope(site.prefix.as_str())
        .configure(|auth| add_partner(auth, service))
        .configure(|auth| add_every_hosts(auth, service))
        .configure(add_assets)
        // Only the login host serves the routes after this one.
        .service(on_app_host.default_service(web::to(app_host::to_login_host)))
        .configure(|auth| add_login_methods(auth, service, limits))
        .configure(add_passkeys)
        .configure(add_account);
    app.service(pages(auth, service, limits));
    app.service(readable("/health", health::ready));
    app.service(readable("/health/live", health::live));
    app.service(readable("/metrics", health::metrics));
}

fn pages(
    routes: Scope,
    service: &ServiceHandle,
    limits: &IpLimits,
) -> impl HttpServiceFactory + use<> {
    let (site, keyring): (&Site, &Keyring) = (service.part(), service.part());
    routes
        .default_service(web::to(async || Reply::Err(Problem::NotFound)))
        .wrap(limits.on_posts())
        .wrap(from_fn(problems::explain_problems))
        .wrap(from_fn(notice::redirect_after_post))
        .wrap(from_fn(headers::name_language))
        .wrap(login_cookie::middleware(site, keyring))
        .wrap(from_fn(login_cookie::clean_header))
        .wrap(from_fn(revocations::deliver_first))
        .wrap(from_fn(headers::page_policy))
        .wrap(headers::security_headers(site))
        .wrap(from_fn(framing::allow_partner))
}

fn add_hand_over(own: &mut ServiceConfig) {
    own.service(readable("/login", hand_over::begin))
        .service(readable("/cancel", hand_over::cancel))
        .service(readable("/callback", hand_over::redeem))
        .service(readable("/arrive", hand_over::arrive));
}

fn add_partner(auth: &mut ServiceConfig, service: &ServiceHandle) {
    let partner = service.part::<Option<Partner>>();
    let origins = framing::partner_origins(partner.as_ref());
    let exchange = only_post("/exchange", post().to(exchange::submit));
    auth.service(exchange.wrap(headers::cors(origins)));
    if !origins.is_empty() {
        let in_frame = fn_guard(|request| framing::is_for_a_frame(request.head()));
        let login = web::resource("/login").guard(in_frame);
        auth.service(login.to(exchange::signed_out));
    }
}

/// The routes that app hosts serve too.
fn add_every_hosts(auth: &mut ServiceConfig, service: &ServiceHandle) {
    let cors = || headers::cors(&service.part::<Site>().cors_origins);
    auth.service(form("/logout", logout::ask, post().to(logout::act)).wrap(cors()))
        .service(readable("/session", session::show).wrap(cors()))
        .service(only_post("/refresh", post().to(session::refresh)).wrap(cors()))
        .service(only_post("/links", post().to(links::create)).wrap(cors()));
}

fn add_assets(auth: &mut ServiceConfig) {
    auth.service(readable("/forbidden", forbidden::show))
        .service(readable("/jwks.json", assets::key_set))
        .service(readable("/style.css", assets::stylesheet))
        .service(readable("/script.js", assets::script))
        .service(readable("/theme.css", assets::theme))
        .service(readable("/logo", assets::logo));
}

fn add_login_methods(auth: &mut ServiceConfig, service: &ServiceHandle, limits: &IpLimits) {
    use login::{callback, confirm, mail, password, social, sso};

    let cors = headers::cors(&service.part::<Site>().cors_origins);
    auth.service(form("/login", password::show, spending(password::submit)).wrap(cors))
        .service(readable("/hand-over", hand_over::answer));
    for kind in [MailKind::SignIn, MailKind::Recovery, MailKind::SignUp] {
        let show = move |page, visitor, logins| mail::show(page, visitor, logins, kind);
        let submit = move |page, logins, fields| mail::submit(page, logins, fields, kind);
        auth.service(form(login::mail_form_path(kind), show, spending(submit)));
    }
    let social = form("/oauth/{provider}", social::show, post().to(social::submit));
    let callback = get()
        .to(callback::finish)
        .wrap(from_fn(idempotency::callback));
    auth.service(form("/confirm", confirm::show, spending(confirm::submit)))
        .service(social)
        .service(form("/sso", sso::show, spending(sso::submit)))
        .service(taking("GET", "/callback").route(callback.wrap(limits.on_callbacks())))
        .service(only_post("/mfa/options", post().to(mfa::key_options)))
        .service(form("/mfa", mfa::show, spending(mfa::submit)));
}

fn add_account(auth: &mut ServiceConfig) {
    use account::{
        email, email_confirmation as confirmation, enrolment, factors, overview, password, tokens,
    };

    let confirm = form(
        "/email/confirm",
        confirmation::show,
        spending(confirmation::submit),
    );
    let overview = form("/account", overview::show, post().to(overview::sign_out));
    let password = form("/password", password::show, spending(password::submit));
    auth.service(overview)
        .service(password)
        .service(form("/tokens", tokens::show, post().to(tokens::request)))
        .service(form(
            "/tokens/revoke",
            tokens::ask_to_revoke,
            post().to(tokens::revoke),
        ))
        .service(form(
            "/mfa/enrol",
            enrolment::show,
            spending(enrolment::submit),
        ))
        .service(form("/email", email::show, spending(email::submit)))
        .service(confirm)
        .service(readable(confirmation::CALLBACK, confirmation::callback))
        .service(form(
            "/mfa/remove",
            factors::ask_to_remove,
            spending(factors::remove),
        ));
}

fn add_passkeys(auth: &mut ServiceConfig) {
    use account::passkeys::{add, ask_to_remove, back_to_list, options, remove, rename, show};

    let sign_in_options = login::passkey::options;
    auth.service(form("/passkeys", show, spending(add)))
        .service(only_post("/passkeys/options", post().to(options)))
        .service(form("/passkeys/rename", back_to_list, post().to(rename)))
        .service(form("/passkeys/remove", ask_to_remove, spending(remove)))
        .service(only_post("/login/options", post().to(sign_in_options)));
}

fn taking(methods: &'static str, path: &str) -> Resource {
    web::resource(path).default_service(web::to(move || async move {
        Reply::Err(Problem::WrongMethod(methods))
    }))
}

fn only_post(path: &str, submit: Route) -> Resource {
    taking("POST", path).route(submit)
}

/// A route for GET and HEAD.
fn readable<A: FromRequest + 'static>(
    path: &str,
    show: impl Handler<A, Output = Reply>,
) -> Resource {
    taking("GET, HEAD", path)
        .route(get().to(show.clone()))
        .route(head().to(show))
}

/// A POST that spends something. If it is sent twice, it is done once.
fn spending<A: FromRequest + 'static>(submit: impl Handler<A, Output = Reply>) -> Route {
    post().to(submit).wrap(from_fn(idempotency::form))
}

/// A page, and the POST that it leads to. Without `spending`, a POST is done as often as it is sent.
/// Signing out is such a POST, since it must never be answered without being done.
fn form<A: FromRequest + 'static>(
    path: &str,
    show: impl Handler<A, Output = Reply>,
    submit: Route,
) -> Resource {
    taking("GET, HEAD, POST", path)
        .route(get().to(show.clone()))
        .route(head().to(show))
        .route(submit)
}
