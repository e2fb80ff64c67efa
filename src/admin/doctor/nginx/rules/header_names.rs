//! Header names that nginx tells from ours, and an app does not.

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    model::{Model, Server},
    syntax::Directive,
};

const LAX: [(&str, &str); 2] = [
    ("underscores_in_headers", "on"),
    ("ignore_invalid_headers", "off"),
];

/// nginx reads headers by the settings of the port's default server until it has seen `Host`.
pub fn let_through(model: &Model, server: &Server) -> Vec<Finding> {
    let default_for = |socket: String| {
        let sharing = || {
            let all = model.servers.iter().map(|server| &server.block);
            let all = all.flat_map(|block| sockets(block).into_iter().map(move |on| (block, on)));
            all.filter(|(_, (other, _))| *other == socket)
        };
        let default = sharing().find(|(_, (_, is_default))| *is_default);
        default.or_else(|| sharing().next()).map(|(block, _)| block)
    };
    let own = &server.block;
    let defaults = sockets(own).into_iter().filter_map(|it| default_for(it.0));
    let blocks = defaults.chain([own]);
    let lax = blocks.flat_map(|block| LAX.map(|(name, value)| block.set_to(name, value)));
    let finding = |Directive { name, place, .. }: &Directive| {
        Finding::fail(
            place,
            format!("with this {name}, a header such as X_User_Id can reach the apps of {own}"),
            "remove it, or write `default_server` on the protected server's listen line",
        )
    };
    lax.flatten().map(finding).collect()
}

/// Where a server listens, and whether it says that it is the default there.
fn sockets(server: &Block) -> Vec<(String, bool)> {
    let socket = |listen: &Directive| {
        let address = listen
            .arg(0)
            .replace("0.0.0.0", "*")
            .replace("localhost", "127.0.0.1");
        let address = match address.rsplit_once(':') {
            None if address.parse::<u16>().is_ok() => format!("*:{address}"),
            Some((_, port)) if !port.ends_with(']') => address,
            _ => format!("{address}:80"),
        };
        let transport = if listen.has_arg("quic") { "udp" } else { "tcp" };
        let is_default = listen.has_arg("default_server") || listen.has_arg("default");
        (format!("{transport} {address}"), is_default)
    };
    match server.has("listen") {
        true => server.own("listen").map(socket).collect(),
        false => vec![("tcp *:80".into(), false)],
    }
}
