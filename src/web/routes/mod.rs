//! The routes, and the middleware of each.

mod account;
mod app_host;
mod assets;
mod challenge;
mod check;
mod exchange;
mod prelude;

mod form_account;

mod hand_over;
mod health;
mod links;
mod login;
mod logout;
mod mfa;

mod relay;
mod session;
mod signed_in;

use actix_web::{
    FromRequest, Handler, Resource, Scope,
    dev::HttpServiceFactory,
    guard::fn_guard,
    middleware::from_fn,
    web,
    web::{ServiceConfig, get, head, post, scope},
};
use check::{forbidden, forward_auth, old_cookies, verify};
use prelude::Reply;

use super::{
    Problem, login_cookie,
    middleware::{framing, headers, idempotency, problems},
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
    let site = service.get::<Site>();
    // The relay comes first, since a relayed request may have any path.
    let relayed = scope("").guard(fn_guard(relay::has_ticket));
    app.service(relayed.default_service(web::to(relay::relay)));
    // No middleware and no extractors: every request to every app comes through here.
    app.service(scope("/verify").default_service(verify::service(service)));
    app.service(
        scope("/forward-auth")
            .wrap(from_fn(headers::name_language))
            .wrap(headers::security_headers(&site))
            .wrap(from_fn(framing::allow_partner))
            .default_service(web::to(forward_auth::forward_auth)),
    );
    // This route needs the apps' cookies, which the pages' middleware removes.
    let forbidden = web::resource(format!("{}/forbidden", site.prefix.as_str()));
    app.service(
        forbidden
            .guard(fn_guard(old_cookies::is_asked))
            .to(old_cookies::show),
    );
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
    let (site, keyring) = (service.get::<Site>(), service.get::<Keyring>());
    routes
        .default_service(web::to(async || Reply::Err(Problem::NotFound)))
        .wrap(limits.posts.middleware())
        .wrap(from_fn(problems::explain_problems))
        .wrap(from_fn(notice::redirect_after_post))
        .wrap(from_fn(headers::name_language))
        .wrap(login_cookie::middleware(&site, &keyring))
        .wrap(from_fn(login_cookie::clean_header))
        .wrap(from_fn(headers::page_policy))
        .wrap(headers::security_headers(&site))
        .wrap(from_fn(framing::allow_partner))
}

fn add_hand_over(own: &mut ServiceConfig) {
    own.service(readable("/login", hand_over::begin))
        .service(readable("/cancel", hand_over::cancel))
        .service(readable("/callback", hand_over::redeem))
        .service(readable("/arrive", hand_over::arrive));
}

fn add_partner(auth: &mut ServiceConfig, service: &ServiceHandle) {
    let partner = service.get::<Option<Partner>>();
    let origins = framing::partner_origins(partner.as_ref());
    let exchange = taking("POST", "/exchange").route(post().to(exchange::submit));
    auth.service(exchange.wrap(headers::cors(origins)));
    if !origins.is_empty() {
        let in_frame = fn_guard(|request| framing::is_for_a_frame(request.head()));
        auth.service(
            web::resource("/login")
                .guard(in_frame)
                .to(exchange::signed_out),
        );
    }
}

/// The routes that app hosts serve too.
fn add_every_hosts(auth: &mut ServiceConfig, service: &ServiceHandle) {
    let cors = || headers::cors(&service.get::<Site>().cors_origins);
    auth.service(repeatable_form("/logout", logout::ask, logout::act).wrap(cors()))
        .service(readable("/session", session::show).wrap(cors()))
        .service(
            taking("POST", "/refresh")
                .route(post().to(session::refresh))
                .wrap(cors()),
        )
        .service(
            taking("POST", "/links")
                .route(post().to(links::create))
                .wrap(cors()),
        );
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
    use login::{callback, confirm, mail, social, sso};

    let cors = headers::cors(&service.get::<Site>().cors_origins);
    auth.service(form("/login", login::password::show, login::password::submit).wrap(cors))
        .service(readable("/hand-over", hand_over::answer));
    for kind in [MailKind::SignIn, MailKind::Recovery, MailKind::SignUp] {
        auth.service(form(
            login::mail_form_path(kind),
            move |page, supabase| mail::show(page, supabase, kind),
            move |page, logins, supabase, fields| {
                mail::submit(page, logins, supabase, fields, kind)
            },
        ));
    }
    auth.service(form("/confirm", confirm::show, confirm::submit))
        .service(repeatable_form(
            "/oauth/{provider}",
            social::show,
            social::submit,
        ))
        .service(form("/sso", sso::show, sso::submit))
        .service(
            taking("GET", "/callback").route(
                get()
                    .to(callback::finish)
                    .wrap(from_fn(idempotency::callback))
                    .wrap(limits.callbacks.middleware()),
            ),
        )
        .service(taking("POST", "/mfa/options").route(post().to(mfa::key_options)))
        .service(form("/mfa", mfa::show, mfa::submit));
}

fn add_account(auth: &mut ServiceConfig) {
    use account::{email, email_confirmation, enrolment, factors, overview, password, tokens};

    auth.service(repeatable_form(
        "/account",
        overview::show,
        overview::sign_out,
    ))
    .service(form("/password", password::show, password::submit))
    .service(repeatable_form("/tokens", tokens::show, tokens::request))
    .service(taking("POST", "/tokens/revoke").route(post().to(tokens::revoke)))
    .service(taking("POST", "/mfa/enrol").route(spending(enrolment::submit)))
    .service(form("/email", email::show, email::submit))
    .service(form(
        "/email/confirm",
        email_confirmation::show,
        email_confirmation::submit,
    ))
    .service(readable(
        email_confirmation::CALLBACK,
        email_confirmation::callback,
    ))
    .service(taking("POST", "/mfa/remove").route(spending(factors::remove)));
}

fn add_passkeys(auth: &mut ServiceConfig) {
    use account::passkeys::{add, options, remove, rename, show};

    auth.service(form("/passkeys", show, add))
        .service(taking("POST", "/passkeys/options").route(post().to(options)))
        .service(taking("POST", "/passkeys/rename").route(post().to(rename)))
        .service(taking("POST", "/passkeys/remove").route(spending(remove)))
        .service(taking("POST", "/login/options").route(post().to(login::passkey::options)));
}

fn taking(methods: &'static str, path: &str) -> Resource {
    web::resource(path).default_service(web::to(move || async move {
        Reply::Err(Problem::WrongMethod(methods))
    }))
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
fn spending<A: FromRequest + 'static>(submit: impl Handler<A, Output = Reply>) -> actix_web::Route {
    post().to(submit).wrap(from_fn(idempotency::form))
}

/// A page, and the POST that it leads to.
fn form<A: FromRequest + 'static, B: FromRequest + 'static>(
    path: &str,
    show: impl Handler<A, Output = Reply>,
    submit: impl Handler<B, Output = Reply>,
) -> Resource {
    page_with(path, show, spending(submit))
}

/// Like `form`, for a POST that does no harm when it is done twice. Signing out is one, and must never
/// be answered without being done.
fn repeatable_form<A: FromRequest + 'static, B: FromRequest + 'static>(
    path: &str,
    show: impl Handler<A, Output = Reply>,
    submit: impl Handler<B, Output = Reply>,
) -> Resource {
    page_with(path, show, post().to(submit))
}

fn page_with<A: FromRequest + 'static>(
    path: &str,
    show: impl Handler<A, Output = Reply>,
    submit: actix_web::Route,
) -> Resource {
    taking("GET, HEAD, POST", path)
        .route(get().to(show.clone()))
        .route(head().to(show))
        .route(submit)
}
