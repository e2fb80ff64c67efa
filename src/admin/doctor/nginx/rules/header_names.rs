//! Header names that nginx tells from ours, and an app does not.

use std::collections::HashMap;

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
pub fn let_through(model: &Model) -> Vec<Finding> {
    let mut defaults = HashMap::new();
    for Server { block, .. } in &model.servers {
        for (socket, says_so) in sockets(block) {
            let default = defaults.entry(socket).or_insert((block, says_so));
            if says_so && !default.1 {
                *default = (block, true);
            }
        }
    }
    let judge = |server: &Server| {
        let own = sockets(&server.block).into_iter();
        lax_settings(
            &server.block,
            own.filter_map(|(socket, _)| Some(defaults.get(&socket)?.0))
                .collect(),
        )
    };
    model.ours().flat_map(judge).collect()
}

fn lax_settings<'a>(own: &'a Block<'a>, defaults: Vec<&'a Block<'a>>) -> Vec<Finding> {
    let blocks = defaults.into_iter().chain([own]);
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
