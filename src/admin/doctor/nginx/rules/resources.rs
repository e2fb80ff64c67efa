//! `on=` admits nobody unless its location names the resource.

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
    let judge = |Scope { block, requirement }: &Scope<'a>| {
        let kind = requirement.value(TermKind::On)?;
        if block.serves_nothing() || names_resource(block) || inherits_resource(block, server) {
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

fn names_resource(block: &Block) -> bool {
    let captures = |line: &Directive| {
        let forms = [format!("<{VARIABLE}>"), format!("?'{VARIABLE}'")];
        let in_regex = |arg: &String| forms.iter().any(|form| arg.to_lowercase().contains(form));
        line.args.iter().any(in_regex)
    };
    // An outer location's own lines do not run for a request that a nested one takes.
    let running = block
        .outwards()
        .filter(|it| !it.is("location") || *it == block);
    let mut lines = running
        .flat_map(|it| &it.head.body)
        .filter(|line| line.name != "location");
    // server.conf sets the variable too, but to an empty value.
    let sets = block.sets(VARIABLE);
    sets.iter().any(|(set, _)| !set.arg(1).is_empty())
        || block.is_mapped(VARIABLE)
        || block.outwards().any(|it| captures(it.head))
        || lines.any(captures)
}

/// A named location has no regex, and keeps the id of the one that sends the request on.
fn inherits_resource(block: &Block, server: &Server) -> bool {
    let name = block.head.arg(0);
    let leads_here = |line: &Directive| line.args.last().is_some_and(|to| to == name);
    let hands_over =
        |from: &Scope| from.block.head.body.iter().any(leads_here) && names_resource(&from.block);
    name.starts_with('@') && server.locations().any(hands_over)
}
