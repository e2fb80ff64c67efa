//! The configuration as the rules see it: its servers, and Vestibule's part in each.

use std::collections::{HashMap, HashSet};

use super::{
    address, block::Block, includes::Tree, pass::UpstreamPass, requirement::Requirement,
    stems::StemIndex, syntax::Directive,
};
use crate::{
    access::{BadTerm, Wiring},
    admin::doctor::hints::Hints,
    infra::config::names_host,
};

pub struct Model<'a> {
    pub tree: &'a Tree,
    pub http: Block<'a>,
    pub servers: Vec<Server<'a>>,
    /// Where the `stream` block hands connections.
    pub tunnels: Vec<UpstreamPass<'a>>,
    /// Vestibule's addresses.
    pub vestibule: HashSet<String>,
    pub hints: &'a Hints,
}

pub struct Server<'a> {
    pub block: Block<'a>,
    /// The server's block and those within it, but for Vestibule's own locations.
    pub scopes: Vec<Scope<'a>>,
    pub to_vestibule: Vec<UpstreamPass<'a>>,
    pub to_apps: Vec<UpstreamPass<'a>>,
    /// The positions in `to_vestibule`, by the id of their block.
    to_vestibule_from: HashMap<usize, usize>,
    /// The positions of the locations in `scopes`.
    by_stem: StemIndex,
    has_our_include: bool,
}

pub struct Scope<'a> {
    pub block: Block<'a>,
    pub requirement: Requirement,
}

impl<'a> Model<'a> {
    pub fn new(tree: &'a Tree, hints: &'a Hints) -> Self {
        let http = Block::root(&tree.http);
        let servers = http.children_named("server");
        let mut vestibule: HashSet<_> = http.addresses("vestibule").iter().cloned().collect();
        vestibule.extend(hints.listen.as_deref().map(address::canonical));
        let with_includes = servers.iter().filter(|server| !server.uses_module());
        vestibule.extend(with_includes.flat_map(asked_to_verify));
        let server = |block| Server::new(block, &vestibule);
        let streams = tree.stream.iter().flat_map(|it| Block::root(it).walk());
        Self {
            servers: servers.into_iter().map(server).collect(),
            tunnels: streams.filter_map(|it| UpstreamPass::of(&it)).collect(),
            vestibule,
            tree,
            http,
            hints,
        }
    }

    /// The servers that use Vestibule, or try to.
    pub fn ours(&self) -> impl Iterator<Item = &Server<'a>> {
        self.servers.iter().filter(|server| server.is_ours())
    }

    /// The prefix under which the module serves the pages in this server, if it does.
    pub fn module_pages(&self, server: &Server) -> Option<String> {
        let block = Some(&server.block).filter(|block| block.uses_module())?;
        let names = block.server_names();
        let has_pages = match (block.first("vestibule_pages"), &self.hints.site) {
            (Some(line), _) => line.arg(0) == "on",
            _ if names.iter().all(|name| matches!(&**name, "" | "_")) => true,
            (None, Some(site)) => {
                let is_exact = |name: &String| name == site.host();
                let has_it = |other: &Server| other.block.server_names().iter().any(is_exact);
                // nginx prefers an exact name to any wildcard.
                names.iter().any(|name| names_host(name, site.host()))
                    && (has_it(server) || !self.servers.iter().any(has_it))
            }
            // Without the settings, a site's only server is taken for the login host.
            (None, None) => self.ours().nth(1).is_none(),
        };
        has_pages.then(|| self.hints.prefix.clone().unwrap_or_default().to_string())
    }

    /// The terms that `strict` demands and `lax` does not, if there are any.
    pub fn missing_terms(&self, strict: &Requirement, lax: &Requirement) -> Option<String> {
        let missing = strict.beyond(lax, &self.hints.hierarchy);
        (!missing.is_empty()).then(|| missing.join(","))
    }
}

/// The addresses that this server asks at `/verify`. A hand-written site may give Vestibule any name.
fn asked_to_verify(server: &Block) -> Vec<String> {
    let blocks = server.walk();
    let checks = blocks.iter().filter_map(|it| it.enabled("auth_request"));
    let uris: HashSet<_> = checks.map(|check| check.arg(0)).collect();
    let asked = uris.into_iter().filter_map(|uri| {
        UpstreamPass::of(&server.route(uri)).filter(|pass| {
            // Vestibule no longer answers at /auth/verify, and a site that still asks there is told so.
            let path = pass.forwards(uri);
            let route = path.strip_prefix("/auth").unwrap_or(&path);
            pass.block.is_internal() && after_verify_route(route).is_some()
        })
    });
    asked.flat_map(|pass| pass.addresses.to_vec()).collect()
}

fn after_verify_route(path: &str) -> Option<&str> {
    let rest = path.strip_prefix("/verify");
    rest.filter(|rest| rest.is_empty() || rest.starts_with(['/', '?', '$']))
}

impl<'a> Server<'a> {
    fn new(block: Block<'a>, vestibule: &HashSet<String>) -> Self {
        let blocks = block.walk();
        let (to_vestibule, to_apps): (Vec<_>, _) = blocks
            .iter()
            .filter_map(UpstreamPass::of)
            .partition(|pass| pass.addresses.iter().any(|at| vestibule.contains(at)));
        let is_ours = |location: &Directive| location.arg(0) == "@vestibule_unavailable";
        let has_our_include = block.own("location").any(is_ours);
        let mut server = Self {
            to_vestibule_from: (to_vestibule.iter().map(|pass| pass.block.id()).zip(0..)).collect(),
            by_stem: StemIndex::default(),
            has_our_include,
            block,
            scopes: Vec::new(),
            to_vestibule,
            to_apps,
        };
        for block in blocks {
            if !server.is_plumbing(&block) {
                let requirement = server.requirement(&block);
                server.scopes.push(Scope { block, requirement });
            }
        }
        let scopes = server.scopes.iter().map(|scope| &scope.block).enumerate();
        let locations = scopes.filter(|(_, block)| block.is("location"));
        server.by_stem = StemIndex::new(locations.map(|(at, block)| (at, block.stems())));
        server
    }

    pub fn is_ours(&self) -> bool {
        let tries = |Scope { requirement, .. }: &Scope| {
            requirement.asks_vestibule() || *requirement == Requirement::Mistyped
        };
        self.block.uses_module() || self.scopes.iter().any(tries)
    }

    pub fn locations(&self) -> impl Iterator<Item = &Scope<'a>> {
        self.scopes.iter().filter(|it| it.block.is("location"))
    }

    /// The locations that may match `path`, in the order of the text.
    pub fn locations_near(&self, path: &str) -> impl Iterator<Item = &Scope<'a>> {
        let positions = self.by_stem.fitting(path).into_iter();
        positions.filter_map(|at| self.scopes.get(at))
    }

    /// The locations that may match a path of `block`, in the order of the text.
    pub fn locations_overlapping(&self, block: &Block) -> impl Iterator<Item = &Scope<'a>> {
        let positions = self.by_stem.overlapping(&block.stems()).into_iter();
        positions.filter_map(|at| self.scopes.get(at))
    }

    /// The blocks that are meant to refuse strangers.
    pub fn guarded(&self) -> impl Iterator<Item = &Scope<'a>> {
        let scopes = self.scopes.iter();
        scopes.filter(|scope| scope.requirement.keeps_strangers_out())
    }

    /// The locations from which a client can get something.
    pub fn serving(&self) -> impl Iterator<Item = &Scope<'a>> {
        self.locations().filter(|it| it.block.serves_clients())
    }

    /// The server's locations, and the server itself unless one of those takes every path.
    pub fn destinations(&self) -> impl Iterator<Item = &Scope<'a>> {
        let rest = self.block.route("/");
        let scopes = self.scopes.iter();
        scopes.filter(move |scope| scope.block.is("location") || scope.block == rest)
    }

    /// Whether `block` is one of the locations that `server.conf` brings, or does the work of one.
    pub fn is_plumbing(&self, block: &Block<'a>) -> bool {
        let location = block.holder();
        let path = location.path().unwrap_or_default();
        let signs_out =
            |line: &Directive| line.arg(0) == "^" && line.arg(1) == "/_vestibule/logout";
        location.head.arg(0).starts_with("@vestibule_")
            || location.first("rewrite").is_some_and(signs_out)
            || self.pass_to_vestibule(location).is_some()
            || (location.always_returns().is_some() && path.starts_with("/_vestibule/"))
    }

    pub fn pass_to_vestibule(&self, block: &Block<'a>) -> Option<&UpstreamPass<'a>> {
        self.to_vestibule
            .get(*self.to_vestibule_from.get(&block.id())?)
    }

    /// The passes whose long connections are relayed. Only a check can give them their ticket.
    pub fn relaying(&self) -> impl Iterator<Item = &UpstreamPass<'a>> {
        self.checked_passes().filter(|pass| pass.is_relayed)
    }

    /// The passes to apps for which Vestibule is asked.
    pub fn checked_passes(&self) -> impl Iterator<Item = &UpstreamPass<'a>> {
        self.to_apps.iter().filter(|it| self.is_checked(&it.block))
    }

    /// Whether Vestibule is asked about the requests for this block.
    pub fn is_checked(&self, block: &Block<'a>) -> bool {
        self.requirement(block).asks_vestibule()
    }

    /// Whether the server has `server.conf` or `protect.conf`, of any version.
    pub fn has_our_include(&self) -> bool {
        self.has_our_include
    }

    pub fn requirement(&self, block: &Block<'a>) -> Requirement {
        match block.check() {
            None => Requirement::Public,
            Some(line) if !block.uses_module() => self.asked_at(line.arg(0)),
            Some(_) if block.with_terms().is_none() => Requirement::Login(String::new()),
            Some(line) => Requirement::of_terms(&line.args.join(","), Wiring::Complete),
        }
    }

    /// The block whose check this block's own replaces, and what that requires.
    pub fn replaced_by<'b>(&self, block: &'b Block<'a>) -> Option<(&'b Block<'a>, Requirement)> {
        let outer = block.own_check().and(block.parent())?;
        let outer = match block.uses_module() {
            true => outer.with_terms(),
            false => Some(outer).filter(|outer| outer.is("location")),
        }?;
        Some((outer, self.requirement(outer)))
    }

    /// What an `auth_request` to this URI requires.
    fn asked_at(&self, uri: &str) -> Requirement {
        let target = self.block.route(uri);
        let Some(pass) = self.pass_to_vestibule(&target) else {
            // Our includes refuse every other auth_request.
            let was_for_us = self.has_our_include()
                || uri.contains("vestib")
                || (!self.to_vestibule.is_empty() && !target.is_internal());
            return match was_for_us {
                true => Requirement::Mistyped,
                false => Requirement::Foreign,
            };
        };
        let path = pass.forwards(uri);
        match after_verify_route(&path) {
            _ if pass.uri.contains('$') || target.has("rewrite") => Requirement::Computed,
            None => Requirement::Mistyped,
            Some("") => Requirement::Login(String::new()),
            Some(rest) if rest.contains('?') => Requirement::BadTerms(BadTerm::InQuery.to_string()),
            Some(rest) => {
                Requirement::of_terms(rest.strip_prefix('/').unwrap_or(rest), wiring(&target))
            }
        }
    }
}

/// The first word of the `X-Vestibule-Files` that this location sends. Our includes send their version.
pub fn files_mark<'a>(check: &Block<'a>) -> Option<&'a str> {
    let mut lines = check.effective("proxy_set_header").into_iter();
    let line = lines.find(|d| d.arg(0).eq_ignore_ascii_case("X-Vestibule-Files"))?;
    Some(line.arg(1).split_once(' ')?.0)
}

pub fn wiring(check: &Block) -> Wiring {
    files_mark(check).map_or(Wiring::Bare, Wiring::marked)
}
