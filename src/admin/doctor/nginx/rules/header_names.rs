//! Header names that nginx tells from ours, and an app does not.

use std::collections::HashMap;

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    headers::Identities,
    model::{Model, Server},
    syntax::Directive,
};

const LAX: [(&str, &str); 2] = [
    ("underscores_in_headers", "on"),
    ("ignore_invalid_headers", "off"),
];

/// nginx reads headers by the settings of the port's default server until it has seen `Host`.
pub fn let_through<'a>(model: &'a Model<'a>, identities: &Identities<'a>) -> Vec<Finding> {
    let mut defaults = HashMap::new();
    for Server { block, .. } in &model.servers {
        for (socket, says_so) in sockets(block) {
            let default = defaults.entry(socket).or_insert((block, says_so));
            if says_so && !default.1 {
                *default = (block, true);
            }
        }
    }
    let judge = |server: &'a Server<'a>| {
        // The module removes every spelling of the headers that it knows.
        let mut given = (server.to_apps.iter()).filter_map(|app| identities.given_to(app));
        let example = match server.block.uses_module() {
            true => given.find_map(|own| Some(own.first()?.replace('-', "_")))?,
            false => "X_User_Id".into(),
        };
        let own = sockets(&server.block).into_iter();
        let defaults = own.filter_map(|(socket, _)| Some(defaults.get(&socket)?.0));
        Some(lax_settings(&server.block, defaults.collect(), &example))
    };
    model.ours().filter_map(judge).flatten().collect()
}

fn lax_settings<'a>(
    own: &'a Block<'a>,
    defaults: Vec<&'a Block<'a>>,
    example: &str,
) -> Vec<Finding> {
    let blocks = defaults.into_iter().chain([own]);
    let lax = blocks.flat_map(|block| LAX.map(|(name, value)| block.set_to(name, value)));
    let finding = |Directive { name, place, .. }: &Directive| {
        Finding::fail(
            place,
            format!("with this {name}, a header such as {example} can reach the apps of {own}"),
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
