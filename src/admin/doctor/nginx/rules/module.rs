//! What the nginx module needs around it, and what is left of the includes beside it.

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    model::{Model, Server},
    syntax::Directive,
};

pub fn prerequisites(model: &Model) -> Vec<Finding> {
    // A site file shows neither, and nginx has seen to both before it prints a dump.
    if model.tree.is_fragment || model.tree.is_accepted {
        return Vec::new();
    }
    let servers = model.ours().filter(|server| server.block.uses_module());
    let mut blocks = servers.flat_map(|server| server.block.walk());
    let Some(line) = blocks.find_map(|block| block.first("vestibule")) else {
        return Vec::new();
    };
    let mut findings = Vec::new();
    if !model.tree.loads_module {
        findings.push(Finding::module_not_loaded(&line.place));
    }
    if !model.http.contents.upstreams.contains_key("vestibule") {
        findings.push(Finding::fail(
            &line.place,
            "the module has no `upstream vestibule` to ask",
            "include the upstream.conf that `vestibule nginx` writes, in http",
        ));
    }
    findings
}

pub fn beside_the_includes(_: &Model, server: &Server) -> Vec<Finding> {
    if server.has_our_include() {
        return vec![Finding::fail(
            server.block.place(),
            format!(
                "{} has both the module and server.conf or protect.conf",
                server.block
            ),
            "keep one: remove that include and write `vestibule on;`, or remove each `vestibule` line",
        )];
    }
    let blocks = || server.scopes.iter().map(|scope| &scope.block);
    let includes = blocks().filter_map(|block| {
        let file = &block.lines().iter().find(|it| is_included(it))?.place.file;
        Some(Finding::fail(
            block.place(),
            format!("{block} has {file}, which is not for a server with the module"),
            "remove that include, and write the plain lines for the app as in nginx/example-module.conf",
        ))
    });
    let checks = blocks().filter_map(|block| leftover_check(server, block));
    includes.chain(checks).collect()
}

/// Only the includes have variables of this name.
fn is_included(line: &Directive) -> bool {
    line.args.iter().any(|arg| arg.contains("$vst_"))
}

fn leftover_check<'a>(server: &Server<'a>, block: &Block<'a>) -> Option<Finding> {
    let line = block.first("auth_request")?;
    if let Some(rest) = line.arg(0).strip_prefix("/_vestibule/verify") {
        let terms = rest.strip_prefix('/').unwrap_or("on").replace(',', " ");
        return Some(Finding::fail(
            &line.place,
            "this auth_request is for the includes, and its server uses the module",
            format!("write `vestibule {terms};` in its place"),
        ));
    }
    let is_idle = line.arg(0) == "off"
        && block.parent()?.enabled("auth_request").is_none()
        && block.own_check().is_none()
        && server.is_checked(block);
    is_idle.then(|| {
        Finding::warn(
            &line.place,
            format!("this does not turn the module off, so {block} is not public"),
            "write `vestibule off;` in its place, or remove it",
        )
    })
}
