//! The configuration as the rules see it: its servers, and Vestibule's part in each.

use std::collections::HashSet;

use super::{block::Block, includes::Tree, pass, pass::UpstreamPass, requirement::Requirement};
use crate::{
    access::{BadTerm, Policy, Wiring},
    admin::doctor::hints::Hints,
};

const VERIFY_ROUTES: [&str; 2] = ["/verify", "/auth/verify"];

pub struct Model<'a> {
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
}

pub struct Scope<'a> {
    pub block: Block<'a>,
    pub requirement: Requirement,
}

impl<'a> Model<'a> {
    pub fn new(tree: &'a Tree, hints: &'a Hints) -> Self {
        let http = Block::root(&tree.http);
        let mut servers = http.children();
        servers.retain(|block| block.is("server"));
        let mut vestibule: HashSet<_> = pass::addresses(&http, "vestibule").into_iter().collect();
        vestibule.extend(hints.listen.as_deref().map(pass::canonical));
        vestibule.extend(servers.iter().flat_map(asked_to_verify));
        let servers = servers
            .into_iter()
            .map(|block| Server::new(block, &vestibule));
        let streams = tree
            .stream
            .iter()
            .flat_map(|stream| Block::root(stream).walk());
        Self {
            servers: servers.collect(),
            tunnels: streams
                .filter_map(|block| UpstreamPass::of(&block))
                .collect(),
            vestibule,
            http,
            hints,
        }
    }

    /// The servers that use Vestibule, or try to.
    pub fn ours(&self) -> impl Iterator<Item = &Server<'a>> {
        self.servers.iter().filter(|server| server.is_ours())
    }
}

/// A site that was written by hand may know Vestibule by any name. Its route gives it away.
fn asked_to_verify(server: &Block) -> Vec<String> {
    let blocks = server.walk();
    let checks = blocks
        .iter()
        .filter_map(|block| block.enabled("auth_request"));
    let uris: HashSet<_> = checks.map(|check| check.arg(0)).collect();
    let asked = uris.into_iter().filter_map(|uri| {
        UpstreamPass::of(&server.route(uri)).filter(|pass| {
            pass.block.is_internal() && after_verify_route(&pass.forwards(uri)).is_some()
        })
    });
    asked.flat_map(|pass| pass.addresses).collect()
}

fn after_verify_route(path: &str) -> Option<&str> {
    let rest = VERIFY_ROUTES
        .iter()
        .find_map(|route| path.strip_prefix(route));
    rest.filter(|rest| rest.is_empty() || rest.starts_with(['/', '?', '$']))
}

impl<'a> Server<'a> {
    fn new(block: Block<'a>, vestibule: &HashSet<String>) -> Self {
        let blocks = block.walk();
        let (to_vestibule, to_apps) = blocks
            .iter()
            .filter_map(UpstreamPass::of)
            .partition(|pass| pass.addresses.iter().any(|at| vestibule.contains(at)));
        let mut server = Self {
            block,
            scopes: Vec::new(),
            to_vestibule,
            to_apps,
        };
        let operators = blocks
            .into_iter()
            .filter(|block| !server.is_plumbing(block));
        let scopes = operators.map(|block| Scope {
            requirement: server.requirement(&block),
            block,
        });
        server.scopes = scopes.collect();
        server
    }

    pub fn is_ours(&self) -> bool {
        let tries = |Scope { requirement, .. }: &Scope| {
            requirement.asks_vestibule() || *requirement == Requirement::Mistyped
        };
        self.scopes.iter().any(tries)
    }

    pub fn locations(&self) -> impl Iterator<Item = &Scope<'a>> {
        self.scopes
            .iter()
            .filter(|scope| scope.block.is("location"))
    }

    /// The locations from which a client can get something.
    pub fn serving(&self) -> impl Iterator<Item = &Scope<'a>> {
        let locations = self.locations();
        locations.filter(|scope| !scope.block.serves_nothing() && !scope.block.is_internal())
    }

    /// Its locations, and the server itself unless one of those takes every path.
    pub fn destinations(&self) -> impl Iterator<Item = &Scope<'a>> {
        let rest = self.block.route("/");
        let scopes = self.scopes.iter();
        scopes.filter(move |scope| scope.block.is("location") || scope.block == rest)
    }

    /// Whether it is one of the locations that `server.conf` brings, or does the work of one.
    pub fn is_plumbing(&self, block: &Block<'a>) -> bool {
        let location = block.holder();
        let path = location.path().unwrap_or_default();
        location.head.arg(0).starts_with("@vestibule_")
            || self.pass_to_vestibule(location).is_some()
            || (location.always_returns().is_some()
                && (path.starts_with("/_vestibule/") || path == "/auth/verify"))
    }

    pub fn pass_to_vestibule(&self, block: &Block<'a>) -> Option<&UpstreamPass<'a>> {
        self.to_vestibule.iter().find(|pass| pass.block == *block)
    }

    /// The passes whose long connections get a ticket for the relay, which takes a check.
    pub fn relaying(&self) -> impl Iterator<Item = &UpstreamPass<'a>> {
        let passes = self.to_apps.iter();
        passes.filter(|pass| pass.is_relayed && self.requirement(&pass.block).asks_vestibule())
    }

    /// Whether it has `server.conf` or `protect.conf`, of any version.
    pub fn has_our_include(&self) -> bool {
        self.block
            .own("location")
            .any(|d| d.arg(0) == "@vestibule_unavailable")
    }

    pub fn requirement(&self, block: &Block<'a>) -> Requirement {
        let Some(uri) = block.enabled("auth_request").map(|check| check.arg(0)) else {
            return Requirement::Public;
        };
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
        let bad = |term: BadTerm| Requirement::BadTerms(term.to_string());
        match after_verify_route(&path) {
            _ if pass.uri.contains('$') || target.has("rewrite") => Requirement::Computed,
            None => Requirement::Mistyped,
            Some("") => Requirement::Login(String::new()),
            Some(rest) if rest.contains('?') => bad(BadTerm::InQuery),
            Some(rest) => {
                let text = rest.strip_prefix('/').unwrap_or(rest);
                let wiring = match files_version(&target) {
                    1 => Wiring::Bare,
                    mark => Wiring::marked(&mark.to_string()),
                };
                match Policy::parse(text).and_then(|policy| policy.works_with(wiring)) {
                    Ok(()) => Requirement::Login(text.to_owned()),
                    Err(term) => bad(term),
                }
            }
        }
    }
}

/// The version of the includes, as this location tells it to Vestibule. The first release's tell none.
pub fn files_version(check: &Block) -> u8 {
    let mut headers = check.effective("proxy_set_header").into_iter();
    let line = headers.find(|d| d.arg(0).eq_ignore_ascii_case("X-Vestibule-Files"));
    let told = line.and_then(|line| line.arg(1).split_once(' ')?.0.parse().ok());
    told.unwrap_or(1)
}
