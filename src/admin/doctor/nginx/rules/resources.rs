//! `on=` admits nobody unless its location names the resource.

use std::{cell::LazyCell, collections::HashSet};

use crate::{
    access::TermKind,
    admin::doctor::nginx::{
        block::Block,
        finding::Finding,
        model::{Model, Scope, Server},
        syntax::Directive,
    },
};

const VARIABLE: &str = "vestibule_resource";

pub fn never_named<'a>(_: &Model, server: &Server<'a>) -> Vec<Finding> {
    let by_server = LazyCell::new(|| captures_in(&server.block));
    let handed_over = LazyCell::new(|| handed_the_resource(server));
    let judge = |Scope { block, requirement }: &Scope<'a>| {
        let kind = requirement.value(TermKind::On)?;
        if block.serves_nothing()
            || *by_server
            || names_resource(block)
            || handed_over.contains(block.head.arg(0))
        {
            return None;
        }
        let finding = Finding::fail(
            block.place(),
            format!("{block} never sets ${VARIABLE}, so on={kind} admits nobody there"),
            format!(
                "capture the id in the location's regex, as in (?<{VARIABLE}>[^/]+), or `set` it in the location"
            ),
        );
        // A location may exist only to group the locations within it.
        Some(finding.only_warn_if(block.has("location")))
    };
    server.destinations().filter_map(judge).collect()
}

fn captures(line: &Directive) -> bool {
    let forms = [format!("<{VARIABLE}>"), format!("?'{VARIABLE}'")];
    let in_regex = |arg: &str| forms.iter().any(|form| arg.to_lowercase().contains(form));
    line.args.iter().any(|arg| in_regex(arg))
}

/// Whether one of the block's own lines captures the resource.
fn captures_in(block: &Block) -> bool {
    let mut lines = block.lines().iter().filter(|line| line.name != "location");
    lines.any(captures)
}

/// An outer location's own lines do not run for a request that a nested one takes.
fn names_resource(block: &Block) -> bool {
    // server.conf sets the variable too, but to an empty value.
    let sets = block.sets(VARIABLE);
    sets.iter().any(|(set, _)| !set.arg(1).is_empty())
        || block.is_mapped(VARIABLE)
        || block.outwards().any(|it| captures(it.head))
        || captures_in(block)
}

/// The named locations that get a resource. They have no regex, and keep the id of the one that sends the
/// request on.
fn handed_the_resource<'a>(server: &Server<'a>) -> HashSet<&'a str> {
    let senders = server.locations().filter(|it| names_resource(&it.block));
    let lines = senders.flat_map(|sender| sender.block.lines());
    let targets = lines.filter_map(|line| Some(line.args.last()?.as_str()));
    targets.filter(|target| target.starts_with('@')).collect()
}
