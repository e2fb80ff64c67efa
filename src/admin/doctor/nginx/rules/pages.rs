//! What keeps the login, the error pages and the identity from working.

use crate::{
    access::Wiring,
    admin::doctor::nginx::{
        block::Block,
        finding::Finding,
        model::{Model, Scope, Server, files_mark, wiring},
        syntax::Directive,
    },
    infra::nginx::FILES_VERSION,
};

/// The pages that every login may pass.
const PAGES: [&str; 5] = ["/login", "/logout", "/callback", "/confirm", "/mfa"];
const WRITE_ANEW: &str = "run `vestibule nginx` with the service's settings, put its includes in place of these, and reload nginx";

/// The prefix that the server's include was written for, and the line that shows it.
fn written_for<'a>(server: &Server<'a>) -> Option<(&'a str, &'a Directive)> {
    let passes = server.to_vestibule.iter();
    let mut rewrites = passes.flat_map(|pass| pass.block.own("rewrite"));
    rewrites.find_map(|line| Some((line.arg(1).strip_suffix("/forbidden?")?, line)))
}

pub fn outdated_includes(model: &Model) -> Vec<Finding> {
    let set = model.hints.prefix.as_ref().map(|prefix| prefix.as_str());
    let prefix = set.or_else(|| Some(model.ours().find_map(written_for)?.0));
    model.ours().flat_map(|it| outdated(it, prefix)).collect()
}

fn outdated(server: &Server, prefix: Option<&str>) -> Vec<Finding> {
    let mut findings = Vec::new();
    let check = server.block.route("/_vestibule/verify");
    let version = files_mark(&check).and_then(|mark| mark.parse().ok());
    if wiring(&check) != Wiring::Complete && server.relaying().next().is_some() {
        let text = "relay.conf needs the check of Vestibule's own includes, so nothing is relayed";
        findings.push(Finding::fail(check.place(), text, WRITE_ANEW));
    } else if version < Some(FILES_VERSION) && server.has_our_include() {
        let text = "with this include of an earlier release, public locations hand tokens to the app, and a browser's next user inherits the app's cookies";
        findings.push(Finding::warn(check.place(), text, WRITE_ANEW));
    }
    if let Some((written, line)) = written_for(server)
        && let Some(expected) = prefix
        && written != expected
    {
        let text =
            format!("this include is for the prefix {written}, but the pages are under {expected}");
        findings.push(Finding::fail(&line.place, text, WRITE_ANEW));
    }
    findings
}

/// `error_page` and `auth_request_set` are inherited only by a block that has none.
pub fn hidden_lists(model: &Model, server: &Server) -> Vec<Finding> {
    let handles =
        |block: &Block, code: &str| block.own("error_page").any(|page| page.has_arg(code));
    let keeps =
        |block: &Block, name: &str| block.own("auth_request_set").any(|set| set.arg(0) == name);
    let (outer, mut findings) = (&server.block, Vec::new());
    for Scope { block, requirement } in server.locations() {
        if !requirement.asks_vestibule() || block.serves_nothing() {
            continue;
        }
        if let Some(page) = block.first("error_page")
            && ["401", "403", "500"]
                .iter()
                .any(|code| handles(outer, code) && !handles(block, code))
        {
            findings.push(Finding::warn(
                &page.place,
                format!("this hides the server's error pages in {block}: strangers get a bare 401, a browser's second user may get a 403, and an outage is a 500"),
                "repeat the three error_page lines of server.conf there, or move this one into the server",
            ));
        }
        if let Some(set) = block.first("auth_request_set")
            && outer
                .own("auth_request_set")
                .any(|set| !keeps(block, set.arg(0)))
        {
            findings.push(Finding::warn(
                &set.place,
                format!("this hides the server's auth_request_set lines, so {block} loses the identity and the way to the login"),
                "move it into the server",
            ));
        }
    }
    for page in model.http.own("error_page") {
        let mut codes = page.args.iter().filter(|arg| arg.parse::<u16>().is_ok());
        if server.has_our_include() && codes.any(|code| !handles(outer, code)) {
            findings.push(Finding::warn(
                &page.place,
                format!("this error_page does not hold in {outer}, where Vestibule's include has its own"),
                "repeat it in that server, below the include",
            ));
        }
    }
    findings
}

/// The prefix of the pages in this server, if it may have them.
pub fn prefix(model: &Model, server: &Server) -> Option<String> {
    let written = || Some(written_for(server)?.0.to_owned());
    model.module_pages(server).or_else(written)
}

pub fn shadowed<'a>(model: &Model, server: &Server<'a>) -> Vec<Finding> {
    let Some(prefix) = prefix(model, server) else {
        return Vec::new();
    };
    let (below, uses_module) = (format!("{prefix}/"), server.block.uses_module());
    // The module's pages win over every location.
    let is_pages = |block: &Block<'a>| {
        uses_module || (block.path() == Some(&below) && server.pass_to_vestibule(block).is_some())
    };
    if !server.block.children().iter().any(is_pages) {
        return Vec::new();
    }
    let fix = match uses_module {
        true => {
            "move the pages with VESTIBULE_PREFIX, or write `vestibule_pages off;` if this is not the login host"
        }
        false => {
            "move the pages with VESTIBULE_PREFIX, or include protect.conf if this is not the login host"
        }
    };
    let mut findings = Vec::new();
    for Scope { block, .. } in server.locations() {
        let meant_for = match (block.path(), block.pattern()) {
            (Some(path), _) if path == prefix && block.head.arg(0) != "=" => vec![below.clone()],
            (Some(path), _) if path.starts_with(&below) => vec![path.to_owned()],
            // A regex for all paths, such as one for pictures, is not meant for these.
            (_, Some(pattern)) if pattern.text.contains(prefix.trim_start_matches('/')) => {
                pattern.paths_below(&below)
            }
            _ => Vec::new(),
        };
        if meant_for.iter().any(|it| is_pages(&server.block.route(it))) {
            let text = format!("Vestibule's pages take the requests below {below} from {block}");
            findings.push(Finding::warn(block.place(), text, fix));
        }
        let mut pages = PAGES.iter().map(|page| format!("{prefix}{page}"));
        let may_take = !uses_module && block.path().is_some_and(|path| path.starts_with(&below));
        if let Some(page) = pages.find(|page| may_take && server.block.route(page) == *block) {
            let text = format!("{block} takes {page} from Vestibule");
            findings.push(Finding::warn(block.place(), text, fix));
        }
    }
    findings
}

pub fn cached_refusals(_: &Model, server: &Server) -> Vec<Finding> {
    let gives_a_lifetime = |line: &&Directive| {
        let value = line.arg(1).to_ascii_lowercase();
        let mut ages = value.split([',', ' ']).filter_map(|part| {
            part.strip_prefix("max-age=")
                .or(part.strip_prefix("s-maxage="))
        });
        line.arg(0).eq_ignore_ascii_case("Cache-Control")
            && line.arg(2) == "always"
            && ages.any(|age| age != "0")
    };
    let finding = |line: &Directive| {
        Finding::warn(
            &line.place,
            "with `always`, this lifetime also goes on the 401, which a cache may then show to those who are signed in",
            "remove `always`, or move the line into the locations that it is for",
        )
    };
    let lines = server.block.own("add_header");
    lines.filter(gives_a_lifetime).map(finding).collect()
}
