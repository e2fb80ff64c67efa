//! The addresses that nginx connects to.

use std::rc::Rc;

use super::syntax::Directive;

/// The addresses of an `upstream` block's servers, and its own name.
pub fn of_upstream(upstream: &Directive) -> Rc<[String]> {
    let servers = upstream.body.iter().filter(|d| d.name == "server");
    let named = servers.chain([upstream]).map(|d| d.arg(0));
    named.map(canonical).collect()
}

/// Gives every spelling of one address the same form.
pub fn canonical(address: &str) -> String {
    if address.starts_with("unix:") {
        return address.replace("unix:/var/run/", "unix:/run/");
    }
    let address = address.to_ascii_lowercase();
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !port.ends_with(']') => (host, port),
        _ => (address.as_str(), "80"),
    };
    match host {
        "localhost" | "[::1]" | "0.0.0.0" | "[::]" => format!("127.0.0.1:{port}"),
        _ => format!("{host}:{port}"),
    }
}
