//! An app on the console's host is given identities that the console believes.

use crate::admin::doctor::nginx::{
    address,
    finding::Finding,
    model::{Model, Server},
};

pub fn beside_an_app(model: &Model, server: &Server) -> Vec<Finding> {
    let Some(address) = model.hints.console.as_deref().map(address::canonical) else {
        return Vec::new();
    };
    let mut passes = server.to_apps.iter();
    let Some(console) = passes.find(|pass| pass.addresses.contains(&address)) else {
        return Vec::new();
    };
    let own = server.block.server_names();
    let shares_host = |other: &&Server| {
        let names = other.block.server_names();
        other.block == server.block || names.iter().any(|name| own.contains(name))
    };
    let mut served = (model.ours().filter(shares_host)).flat_map(Server::serving);
    let app = served.find(|scope| scope.block != console.block);
    Vec::from_iter(app.map(|app| {
        Finding::warn(
            app.block.place(),
            format!("{} is on the console's host, so it can act as any admin who opens it", app.block),
            "give the console a host of its own: name that in VESTIBULE_CONSOLE_URL and VESTIBULE_ALLOWED_HOSTS",
        )
    }))
}
