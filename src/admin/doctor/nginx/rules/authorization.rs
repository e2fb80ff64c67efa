//! The `Authorization` header. Our includes hand on the client's, unless it holds a token of ours.

use crate::admin::doctor::nginx::{
    finding::Finding,
    headers::UpstreamHeaders,
    syntax::{Directive, is_named},
    variables::{Through, variables},
};

const OURS: &str = "$vestibule_authorization";
const CLIENTS: &str = "$http_authorization";

pub fn token_copied(headers: &UpstreamHeaders, takes_basic: bool) -> Vec<Finding> {
    let block = &headers.pass.block;
    let mut copies = Vec::new();
    for &line in &headers.lines {
        let names = block.ingredients(line.arg(1), Through::SitesMaps);
        let mut sets = names.iter().flat_map(|name| block.sets(name));
        let early =
            sets.find(|(set, _)| variables(set.arg(1)).any(|name| is_named(CLIENTS, &name)));
        let is_copy = names.iter().any(|name| is_named(CLIENTS, name));
        copies.extend(early.map(|(set, _)| set).or(is_copy.then_some(line)));
    }
    let finding = |line: &Directive| {
        Finding::fail(
            &line.place,
            format!("this hands the app any API token or personal token that is sent to {block}"),
            "remove this line: the include hands on any Authorization header that holds no token",
        )
        .only_warn_if(!takes_basic)
    };
    copies.into_iter().map(finding).collect()
}

/// nginx sends each line that has a value, so a second line does not replace the include's.
pub fn beside_the_include(headers: &UpstreamHeaders) -> Option<Finding> {
    let block = &headers.pass.block;
    let (ours, own): (Vec<_>, Vec<_>) = headers
        .setting("Authorization")
        .partition(|line| line.arg(1) == OURS);
    let is_sent = |line: &&Directive| !headers.value(line).is_empty();
    let sent = ours.iter().chain(&own).copied().filter(is_sent).count();
    let line = own.iter().copied().find(is_sent).or(own.last().copied());
    let line = line.or_else(|| ours.iter().copied().find(|line| !headers.is_included(line)))?;
    let (key, value) = (line.arg(0), headers.value(line));

    let text = match value {
        "" if !ours.is_empty() && block.value_of(OURS).is_none() => {
            format!("this does not remove {key} in {block}: the include hands on the client's")
        }
        _ if sent > 1 => format!("the app gets {key} twice in {block}"),
        _ => return None,
    };
    let fix = match value {
        OURS | CLIENTS => "remove this line: the include hands on the client's".into(),
        _ if block.holder().has("limit_except") => format!(
            "add `set {OURS} \"\";` to the server, since limit_except skips a location's `set`; it then holds for every location there"
        ),
        "" => format!("replace this line with `set {OURS} \"\";` in that location"),
        // `set` runs before the check has filled its variables.
        _ if value.contains('$') => format!("add `set {OURS} \"\";` to that location"),
        _ => format!("replace this line with `set {OURS} \"ITS VALUE\";` in that location"),
    };
    Some(Finding::fail(&line.place, text, fix))
}
