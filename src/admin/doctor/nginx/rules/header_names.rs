//! Header names that nginx tells from ours, and an app does not.

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    model::{Model, Server},
    syntax::Directive,
};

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
    let defaults = sockets(&server.block)
        .into_iter()
        .filter_map(|(socket, _)| default_for(socket));
    let lax = defaults.chain([&server.block]).flat_map(|block| {
        [
            ("underscores_in_headers", "on"),
            ("ignore_invalid_headers", "off"),
        ]
        .map(|(name, value)| block.set_to(name, value))
    });
    let finding = |lax: &Directive| {
        Finding::fail(
            &lax.place,
            format!(
                "with this {}, a header such as X_User_Id can reach the apps of {}",
                lax.name, server.block
            ),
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
