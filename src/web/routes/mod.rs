//! The routes, and which layers stand before each.

mod account;
mod assets;
mod challenge;
mod exchange;
mod forbidden;
mod form_account;
mod forward_auth;
mod health;
mod links;
mod login;
mod logout;
mod mfa;
mod over_quota;
mod relay;
mod session;
mod signed_in;
mod verdict;
mod verify;

use actix_web::{
    FromRequest, Handler, HttpResponse, Resource,
    guard::fn_guard,
    middleware::from_fn,
    web::{self, ServiceConfig, get, head, post, scope},
};

use verify::Route;

use super::{framing, governor::IpLimits, login_cookie, middleware, problem::Problem, repeat};
use crate::{service::Service, supabase::MailKind};

type Reply = Result<HttpResponse, Problem>;

pub fn add(app: &mut ServiceConfig, service: &web::Data<Service>, limits: &IpLimits) {
    // Before all others, since a relayed request may have any path.
    let relayed = scope("").guard(fn_guard(relay::has_ticket));
    app.service(relayed.default_service(web::to(relay::relay)));
    // Bare: every request to every app comes through here.
    app.service(scope("/verify").default_service(verify::service(service, Route::Verify)));
    if service.server.auth_verify_alias {
        app.service(scope("/auth/verify").default_service(verify::service(service, Route::Alias)));
    }
    app.service(
        scope("/forward-auth")
            .wrap(from_fn(middleware::name_language))
            .wrap(middleware::security_headers(&service.site))
            .wrap(from_fn(framing::allow_partner))
            .default_service(web::to(forward_auth::forward_auth)),
    );
    app.service(
        scope(service.site.prefix.as_str())
            .configure(|auth| add_partner(auth, service))
            .configure(|auth| add_auth(auth, service))
            .configure(|auth| add_ways_in(auth, limits))
            .configure(add_account)
            .default_service(web::to(async || Reply::Err(Problem::NotFound)))
            .wrap(limits.posts.middleware())
            .wrap(from_fn(middleware::explain_problems))
            .wrap(from_fn(middleware::name_language))
            .wrap(login_cookie::middleware(service))
            .wrap(from_fn(login_cookie::clean_header))
            .wrap(from_fn(middleware::page_policy))
            .wrap(middleware::security_headers(&service.site))
            .wrap(from_fn(framing::allow_partner)),
    );
    app.service(readable("/health", health::ready));
    app.service(readable("/health/live", health::live));
    app.service(readable("/metrics", health::metrics));
}

fn add_partner(auth: &mut ServiceConfig, service: &Service) {
    let origins = service.partner_origins();
    let exchange = taking("POST", "/exchange").route(post().to(exchange::submit));
    auth.service(exchange.wrap(middleware::cors(origins)));
    if !origins.is_empty() {
        let in_frame = fn_guard(|request| framing::is_for_a_frame(request.head()));
        auth.service(
            web::resource("/login")
                .guard(in_frame)
                .to(exchange::signed_out),
        );
    }
}

fn add_auth(auth: &mut ServiceConfig, service: &Service) {
    let cors = || middleware::cors(&service.site.cors_origins);
    auth.service(form("/login", login::password::show, login::password::submit).wrap(cors()))
        .service(idempotent_form("/logout", logout::ask, logout::act).wrap(cors()))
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
        )
        .service(readable("/forbidden", forbidden::show))
        .service(readable("/jwks.json", assets::key_set))
        .service(readable("/style.css", assets::stylesheet))
        .service(readable("/script.js", assets::script))
        .service(readable("/theme.css", assets::theme))
        .service(readable("/logo", assets::logo));
}

fn add_ways_in(auth: &mut ServiceConfig, limits: &IpLimits) {
    use login::{callback, confirm, mail, social, sso};

    for kind in [MailKind::SignIn, MailKind::Recovery, MailKind::SignUp] {
        auth.service(form(
            login::mail_form_path(kind),
            move |page| mail::show(page, kind),
            move |page, fields| mail::submit(page, fields, kind),
        ));
    }
    auth.service(form("/confirm", confirm::show, confirm::submit))
        .service(idempotent_form(
            "/oauth/{provider}",
            social::show,
            social::submit,
        ))
        .service(form("/sso", sso::show, sso::submit))
        .service(
            taking("GET", "/callback").route(
                get()
                    .to(callback::finish)
                    .wrap(from_fn(repeat::link))
                    .wrap(limits.callbacks.middleware()),
            ),
        )
        .service(form("/mfa", mfa::show, mfa::submit));
}

fn add_account(auth: &mut ServiceConfig) {
    use account::{factors, overview, password};

    auth.service(idempotent_form(
        "/account",
        overview::show,
        overview::sign_out,
    ))
    .service(form("/password", password::show, password::submit))
    .service(taking("POST", "/mfa/enrol").route(spending(factors::enrol)))
    .service(taking("POST", "/mfa/remove").route(spending(factors::remove)));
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
    post().to(submit).wrap(from_fn(repeat::form))
}

/// A page, and the POST that it leads to.
fn form<A: FromRequest + 'static, B: FromRequest + 'static>(
    path: &str,
    show: impl Handler<A, Output = Reply>,
    submit: impl Handler<B, Output = Reply>,
) -> Resource {
    page_with(path, show, spending(submit))
}

/// The same, for a POST that does no harm when it is done twice. Signing out is one, and must never
/// be answered without being done.
fn idempotent_form<A: FromRequest + 'static, B: FromRequest + 'static>(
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
