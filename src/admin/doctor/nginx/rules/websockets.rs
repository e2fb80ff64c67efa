//! The module leaves the lines for WebSockets to the site. An app may have none, so these are only notes.

use std::time::Duration;

use crate::admin::doctor::nginx::{
    address,
    finding::Finding,
    headers::UpstreamHeaders,
    model::{Model, Server},
    pass::UpstreamPass,
    syntax::Directive,
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

pub fn not_carried(model: &Model, server: &Server) -> Vec<Finding> {
    let console = model.hints.console.as_deref().map(address::canonical);
    let is_app = |pass: &&UpstreamPass| {
        pass.family == "proxy" && !console.iter().any(|it| pass.addresses.contains(it))
    };
    let passes = Vec::from_iter(server.checked_passes().filter(is_app));
    let upgrading = Vec::from_iter(passes.iter().copied().filter(|pass| upgrades(pass)));
    let is_patient = |pass: &&UpstreamPass| {
        let timeout = pass.block.setting("proxy_read_timeout");
        timeout.and_then(Directive::time) > Some(DEFAULT_TIMEOUT)
    };
    let note = match (passes.first(), upgrading.first()) {
        (Some(pass), None) => Finding::note(
            pass.place,
            format!(
                "{} passes no WebSocket on; if the app has any, copy the lines for Upgrade, Connection and proxy_http_version from nginx/example-module.conf",
                server.block
            ),
        ),
        (_, Some(pass)) if !upgrading.iter().any(is_patient) => Finding::note(
            pass.place,
            format!(
                "nginx closes a silent WebSocket of {} within a minute; to keep it open, write `proxy_read_timeout 1h;`",
                pass.block
            ),
        ),
        _ => return Vec::new(),
    };
    vec![note]
}

fn upgrades(pass: &UpstreamPass) -> bool {
    UpstreamHeaders::of(pass).is_some_and(|headers| {
        let is_sent = |name| headers.setting(name).any(|line| !line.arg(1).is_empty());
        is_sent("Upgrade") && is_sent("Connection")
    })
}
