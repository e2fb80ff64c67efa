//! The routes, and which layers stand before each.

mod account;
mod arrival;
pub mod assets;
mod callback;
mod confirm;
mod forbidden;
mod forward_auth;
mod health;
mod login;
mod logout;
mod mail;
mod mfa;
mod password;
mod session;
mod verdict;
mod verify;

use actix_web::{
    FromRequest, Handler, HttpResponse, Resource,
    middleware::from_fn,
    web::{self, ServiceConfig, get, head, post, scope},
};

use mail::Wish;
use verify::Route;

use super::{governor::AddressLimit, login_cookie, middleware, problem::Problem};
use crate::service::Service;

type Reply = Result<HttpResponse, Problem>;

pub fn add(app: &mut ServiceConfig, service: &web::Data<Service>, limit: &AddressLimit) {
    // First and bare: every request to every app comes through here.
    app.service(scope("/verify").default_service(verify::service(service, Route::Verify)));
    if service.server.auth_verify_alias {
        app.service(scope("/auth/verify").default_service(verify::service(service, Route::Alias)));
    }
    app.service(
        scope("/forward-auth")
            .wrap(middleware::security_headers(&service.site))
            .default_service(web::to(forward_auth::forward_auth)),
    );
    app.service(
        scope(service.site.prefix.as_str())
            .configure(|auth| add_auth(auth, service))
            .configure(add_journeys)
            .default_service(web::to(async || Reply::Err(Problem::NotFound)))
            .wrap(limit.middleware())
            .wrap(from_fn(middleware::explain_problems))
            .wrap(login_cookie::middleware(service))
            .wrap(from_fn(login_cookie::clean_header))
            .wrap(middleware::security_headers(&service.site)),
    );
    app.service(readable("/health", health::ready));
    app.service(readable("/health/live", health::live));
    app.service(readable("/metrics", health::metrics));
}

fn add_auth(auth: &mut ServiceConfig, service: &Service) {
    let cors = || middleware::cors(&service.site);
    auth.service(form("/login", login::show, login::submit).wrap(cors()))
        .service(form("/logout", logout::ask, logout::act).wrap(cors()))
        .service(readable("/session", session::show).wrap(cors()))
        .service(
            taking("POST", "/refresh")
                .route(post().to(session::refresh))
                .wrap(cors()),
        )
        .service(readable("/forbidden", forbidden::show))
        .service(readable("/jwks.json", assets::key_set))
        .service(readable("/style.css", assets::stylesheet))
        .service(readable("/theme.css", assets::theme))
        .service(readable("/logo", assets::logo));
}

fn add_journeys(auth: &mut ServiceConfig) {
    let mail = |path, wish| {
        form(
            path,
            move |page| mail::show(page, wish),
            move |page, fields| mail::submit(page, fields, wish),
        )
    };
    auth.service(mail("/magic", Wish::SignIn))
        .service(mail("/recover", Wish::Recovery))
        .service(mail("/signup", Wish::SignUp))
        .service(form("/confirm", confirm::show, confirm::submit))
        .service(readable("/oauth/{provider}", callback::begin_social))
        .service(taking("GET", "/callback").route(get().to(callback::finish)))
        .service(form("/mfa", mfa::show, mfa::submit))
        .service(taking("POST", "/mfa/enrol").route(post().to(mfa::enrol)))
        .service(taking("POST", "/mfa/remove").route(post().to(mfa::remove)))
        .service(form("/password", password::show, password::submit))
        .service(form("/account", account::show, account::sign_out));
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

/// A page, and the POST that it leads to.
fn form<A: FromRequest + 'static, B: FromRequest + 'static>(
    path: &str,
    show: impl Handler<A, Output = Reply>,
    submit: impl Handler<B, Output = Reply>,
) -> Resource {
    taking("GET, HEAD, POST", path)
        .route(get().to(show.clone()))
        .route(head().to(show))
        .route(post().to(submit))
}
