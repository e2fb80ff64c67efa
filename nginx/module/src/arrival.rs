//! What happens to each request before the site's own lines see it, in public locations too.

use std::rc::Rc;

use vestibule_client::{
    reply::Reply,
    request_headers::{Treatment, app_cookies, may_upgrade_to, treatment},
    routing::{authority, default_site, is_ambiguous},
};
use vestibule_common::{channel::SiteFacts, request::RequestHeaders};

use crate::{
    response,
    state::{Arrival, Greeting},
    sys::{Pooled, Request, Result, Step, Then},
    worker,
};

/// Runs again after an internal redirect, and for each subrequest.
pub fn server_rewrite(request: &Request) -> Result<Step> {
    // Variables outlive a location, but the id of its resource must not pass for that of the next.
    request.set(request.variables.resource_id, Pooled::EMPTY);
    // A request that the server has refused must not reach its page by way of an error page.
    request.state.page.take();
    arrive(request)
}

pub fn arrive(request: &Request) -> Result<Step> {
    let state = request.state;
    if state.arrival.get().is_some() {
        return Ok(Step::Next);
    }
    let Some(site) = site(request)? else {
        return Ok(Step::Wait);
    };
    let host = request.get(request.variables.nginx.host);
    set_variables(request, host, &site)?;
    remove_headers(request)?;

    let server = &request.server.server;
    let has_pages = server.has_pages(&host, &site);
    let page = server.page(&request.method(), &request.path(), has_pages, &site);
    state
        .page
        .set(page.map(|path| (path, request.query().to_vec())));
    state.arrival.get_or_init(|| Arrival { site, has_pages });
    Ok(match is_ambiguous(&request.sent_uri()) {
        true => Step::Reply(response::own(request, Reply::ambiguous_path())),
        false => Step::Next,
    })
}

/// Which paths are ours is for the service to say, so a new worker's first requests wait for that.
fn site(request: &Request) -> Result<Option<Rc<SiteFacts>>> {
    let greeting = &request.state.greeting;
    worker::with_client(|client, now| match (client.site(), greeting.get()) {
        (Some(site), _) => Some(site),
        (None, Greeting::Over) => Some(Rc::new(default_site())),
        (None, Greeting::Awaited) => None,
        (None, Greeting::NotAwaited) => {
            greeting.set(Greeting::Awaited);
            client.await_greeting(request.handle(), now);
            None
        }
    })
}

pub fn greeted(request: &Request) -> Then {
    request.state.greeting.set(Greeting::Over);
    Then::Resume
}

/// The headers that the check reads, as the client sent them.
pub fn sent_headers<'r>(request: &Request<'r>) -> RequestHeaders<'r> {
    let mut headers = RequestHeaders::default();
    for (name, value) in request.sent_headers() {
        if !value.is_empty() && (name != b"upgrade" || may_upgrade_to(&value)) {
            headers.add(name, value.bytes());
        }
    }
    headers
}

pub fn cookie_headers<'r>(request: &Request<'r>) -> impl Iterator<Item = &'r [u8]> {
    let headers = request.sent_headers().filter(|(name, _)| name == b"cookie");
    headers.map(|(_, value)| value.bytes())
}

fn set_variables<'r>(request: &Request<'r>, host: Pooled<'r>, site: &SiteFacts) -> Result<()> {
    let variables = request.variables;
    let authority = match (request.sent_header("host"), request.port()) {
        (Some(header), _) => request.copy(authority(&host, &header))?,
        // HTTP/3 does not tell the port. On a site without ports, nginx's own is mapped from 443.
        (None, Some(port)) if site.has_ports && ![80, 443].contains(&port) => {
            request.copy(&[&*host, format!(":{port}").as_bytes()].concat())?
        }
        (None, _) => host,
    };
    request.set(variables.authority, authority);
    // Behind a load balancer that ends TLS, nginx sees http.
    let scheme = match site.is_https {
        true => Pooled::from("https"),
        false => request.get(variables.nginx.scheme),
    };
    request.set(variables.scheme, scheme);
    request.set(
        variables.server_names,
        request.server.server.hosts.as_str().into(),
    );
    for username in variables.usernames {
        request.set(username, Pooled::EMPTY);
    }
    // nginx before 1.31.2 would ask OpenSSL for these bytes, which is slow.
    if !request.has_evaluated(variables.nginx.request_id) {
        let id = rand::random::<[u8; 32]>().map(|byte| match byte & 0xF {
            digit @ 0..10 => b'0' + digit,
            letter => b'a' + letter - 10,
        });
        request.set(variables.nginx.request_id, request.copy(&id)?);
    }
    Ok(())
}

fn remove_headers(request: &Request) -> Result<()> {
    let variables = request.variables;
    let cookie = request.copy(&app_cookies(cookie_headers(request)))?;
    request.set(variables.cookie.value, cookie);
    // An app that saw one of our tokens could use it in every other app.
    let authorization = request
        .sent_header("authorization")
        .filter(|_| !sent_headers(request).holds_our_token());
    request.set(
        variables.authorization.value,
        authorization.unwrap_or(Pooled::EMPTY),
    );
    let is_websocket = request
        .sent_header("upgrade")
        .is_some_and(|it| may_upgrade_to(&it));
    let if_websocket = |text| Pooled::from(if is_websocket { text } else { "" });
    request.set(variables.upgrade, if_websocket("websocket"));
    request.set(variables.connection, if_websocket("upgrade"));

    let stays = |name: &[u8], value: &[u8]| match name {
        b"cookie" => false,
        b"authorization" => authorization.is_some(),
        b"upgrade" => may_upgrade_to(value),
        _ => treatment(name) != Treatment::Remove,
    };
    request.change_headers(stays, &[(&variables.cookie.name, cookie)])
}
