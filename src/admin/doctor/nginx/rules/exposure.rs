//! Routes to an app or to Vestibule that bypass the check.

use std::collections::HashSet;

use super::headers;
use crate::admin::doctor::nginx::{
    apps::ByApp,
    block::Block,
    finding::Finding,
    headers::{Identities, UpstreamHeaders},
    model::{Model, Server},
    pass::UpstreamPass,
};

const METRICS: &str = "/metrics";
const PRIVATE_ROUTES: [&str; 4] = ["/verify", "/forward-auth", METRICS, "/module"];

pub fn nothing_protected(model: &Model) -> Option<Finding> {
    let protects = |server: &Server| {
        let mut scopes = server.destinations();
        scopes.any(|scope| scope.requirement.asks_vestibule())
    };
    (!model.servers.iter().any(protects)).then(|| {
        Finding::fail(
            model.http.place(),
            "no server is protected: no location asks Vestibule",
            match model.tree.loads_module || model.http.contents.names_module {
                true => "write `vestibule on;` in the app's server; `vestibule nginx` writes a whole site",
                false => "include vestibule/server.conf in the app's server; `vestibule nginx` writes a whole site",
            },
        )
    })
}

pub fn private_routes(server: &Server) -> Vec<Finding> {
    let mut findings = Vec::new();
    for pass in &server.to_vestibule {
        let block = &pass.block;
        if !block.serves_clients() {
            continue;
        }
        // The metrics hold no token, and may go to a scraper that is known.
        let admits_few = block.denies_the_rest()
            || block.enabled("auth_basic").is_some()
            || server.requirement(block).restricts();
        let routes = PRIVATE_ROUTES
            .iter()
            .filter(|&&route| !(route == METRICS && admits_few));
        let open = routes.filter_map(|route| open_path(route, pass, server));
        let open = Vec::from_iter(open).join(", ");
        if !open.is_empty() {
            findings.push(Finding::fail(
                pass.place,
                format!("{block} opens a route of Vestibule's that is not for visitors, at {open}"),
                match block.uses_module() {
                    true => "remove this location: the module serves the pages itself",
                    false => {
                        "proxy only the pages, as server.conf does, and mark a check `internal`"
                    }
                },
            ));
        }
    }
    findings
}

/// A path by which a client gets to this route of Vestibule's, or to terms below it.
fn open_path<'a>(route: &str, pass: &UpstreamPass<'a>, server: &Server<'a>) -> Option<String> {
    let location = pass.block.holder();
    let own = location.path().map(|path| pass.forwards(path));
    let own = own.filter(|path| {
        path.strip_prefix(route)
            .is_some_and(|rest| rest.starts_with(['/', '?', '$']))
    });
    let below = (route != METRICS).then(|| format!("{route}/optional"));
    let wanted = [route.to_owned()].into_iter().chain(below).chain(own);
    let mut paths = wanted.filter_map(|wanted| pass.path_to(&wanted));
    paths.find(|path| server.block.route(path) == *location)
}

/// The passes by which an app is protected.
struct Fronts<'a> {
    first: Option<&'a UpstreamPass<'a>>,
    server_names: HashSet<String>,
}

impl<'a> Fronts<'a> {
    fn new(mut passes: Vec<&'a UpstreamPass<'a>>) -> Self {
        passes.dedup_by_key(|pass| pass.block.server().map(Block::id));
        Self {
            first: passes.first().copied(),
            server_names: passes
                .iter()
                .flat_map(|it| it.block.server_names())
                .collect(),
        }
    }
}

/// A server without Vestibule that leads to an app which another server protects.
pub fn side_doors<'a>(model: &'a Model<'a>, identities: &Identities<'a>) -> Vec<Finding> {
    let passes = model.ours().flat_map(Server::checked_passes);
    let protected = ByApp::new(passes.map(|pass| (pass, pass)), Fronts::new);
    let judge = |door: &'a UpstreamPass<'a>| {
        let fronts = protected.behind(door);
        let (block, first) = (&door.block, fronts.first()?.first?);
        let front = first.place;
        let protect = match first.block.uses_module() {
            true => "write `vestibule on;` in this server",
            false => {
                "include vestibule/protect.conf in this server and the app's include in this location"
            }
        };
        if sends_another_host(door, &fronts) {
            return Some(Finding::warn(
                door.place,
                format!(
                    "{block} leads without a login to the backend that is protected at {front}, and doctor cannot know whether that tells them apart by Host"
                ),
                format!(
                    "if it does, send it a fixed Host, since a port's default server takes any; if not, {protect}"
                ),
            ));
        }
        let finding = Finding::fail(
            door.place,
            format!("{block} leads without a login to the app that is protected at {front}"),
            format!("{protect}, or remove the location"),
        );
        Some(finding.only_warn_if(headers::are_safe(identities, door) || block.denies_the_rest()))
    };
    let others = model.servers.iter().filter(|server| !server.is_ours());
    let others = others.filter(|server| server.block.always_returns().is_none());
    let doors = others.flat_map(|server| &server.to_apps);
    let open = doors.filter(|door| !door.block.serves_nothing());
    open.filter_map(judge).collect()
}

/// Whether `door` tells the backend a host that none of the protected servers has.
fn sends_another_host<'a>(door: &'a UpstreamPass<'a>, fronts: &[&Fronts]) -> bool {
    let host = UpstreamHeaders::of(door)
        .and_then(|headers| Some(headers.value(headers.setting("Host").next()?)));
    let sent = match host.and_then(|host| host.split(':').next()) {
        Some("$host" | "$http_host" | "$server_name" | "$vestibule_host") => {
            door.block.server_names()
        }
        fixed => Vec::from_iter(fixed.map(str::to_ascii_lowercase)),
    };
    let is_another = |name: &String| {
        let is_protected = |front: &&Fronts| front.server_names.contains(name);
        !matches!(name.as_str(), "" | "_")
            && !name.contains('$')
            && !fronts.iter().any(is_protected)
    };
    !sent.is_empty() && sent.iter().all(is_another)
}

pub fn tunnels(model: &Model) -> Vec<Finding> {
    let protected = model.ours().flat_map(Server::checked_passes);
    let apps = protected.flat_map(|pass| pass.addresses.iter());
    let private: HashSet<_> = apps.chain(&model.vestibule).collect();
    let judge = |tunnel: &UpstreamPass| {
        let finding = Finding::fail(
            tunnel.place,
            "this stream leads past every check, to Vestibule or to a protected app",
            "remove it, or lead it to the protected server",
        );
        let is_private = tunnel.addresses.iter().any(|at| private.contains(at));
        is_private.then(|| finding.only_warn_if(tunnel.block.denies_the_rest()))
    };
    model.tunnels.iter().filter_map(judge).collect()
}
