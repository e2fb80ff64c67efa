//! Where a block hands its requests: `proxy_pass` and its kin.

use std::rc::Rc;

use super::{
    block::Block,
    matcher::Matcher,
    syntax::{Directive, Place},
};
use crate::infra::nginx::Module;

/// The directives of nginx's upstream modules.
const PASSES: [&str; 6] = [
    "proxy_pass",
    "fastcgi_pass",
    "uwsgi_pass",
    "grpc_pass",
    "scgi_pass",
    "memcached_pass",
];

const RELAY_ROUTE: &str = "$vst_route";

pub struct UpstreamPass<'a> {
    pub block: Block<'a>,
    pub directive: &'a Directive,
    /// The place of the directive, or of the location if the directive is in `relay.conf`.
    pub place: &'a Place,
    /// The word that its module's directives begin with.
    pub family: &'a str,
    /// Whether the directive is the one in `relay.conf`, and so stands for the app in `$vestibule_app`.
    pub is_relayed: bool,
    /// The name of an upstream, `HOST:PORT` or `unix:PATH`.
    pub host: &'a str,
    /// The host, and its servers if it is an upstream. Empty if the host is a variable.
    pub addresses: Rc<[String]>,
    /// The URI after the host, if any. `$uri` also stands for that with the request's own query.
    pub uri: &'a str,
}

impl<'a> UpstreamPass<'a> {
    pub fn of(block: &Block<'a>) -> Option<Self> {
        let directive = PASSES.iter().find_map(|name| block.first(name))?;
        let family = directive.name.strip_suffix("_pass")?;
        let target = directive.arg(0);
        let target = target.split_once("://").map_or(target, |(_, rest)| rest);
        let end = match target.strip_prefix("unix:") {
            Some(socket) => socket.find(':').map(|colon| colon + "unix:".len()),
            None => ["/", "?", "$request_uri", "$uri"]
                .iter()
                .filter_map(|start| target.find(start))
                .min(),
        };
        let (host, uri) = match target.split_at(end.unwrap_or(target.len())) {
            (RELAY_ROUTE, uri) => (block.relayed_app(), uri),
            plain => plain,
        };
        let is_relayed = target == RELAY_ROUTE;
        Some(Self {
            block: block.clone(),
            directive,
            place: if is_relayed {
                block.place()
            } else {
                &directive.place
            },
            family,
            is_relayed,
            host,
            addresses: match host.contains('$') {
                true => Rc::default(),
                false => block.addresses(host),
            },
            uri: match uri.trim_start_matches(':') {
                "$uri$is_args$args" | "$uri?$args" => "$uri",
                uri => uri,
            },
        })
    }

    /// `None` for the modules that we ship no include for.
    pub fn module(&self) -> Option<Module> {
        let is_this = |module: &Module| module.pass_directive() == self.directive.name.as_str();
        Module::ALL.into_iter().find(is_this)
    }

    /// The host, or what `set` has surely made of it.
    pub fn spelt_host(&self) -> &'a str {
        self.block.value_of(self.host).unwrap_or(self.host)
    }

    pub fn shares_app_with(&self, other: &Self) -> bool {
        let shares_address = match self.addresses.is_empty() || other.addresses.is_empty() {
            true => self.spelt_host() == other.spelt_host(),
            false => self.addresses.iter().any(|at| other.addresses.contains(at)),
        };
        shares_address && self.scripts() == other.scripts()
    }

    /// One FastCGI server runs many apps, which their roots tell apart.
    pub fn scripts(&self) -> Option<&'a str> {
        let root = self.block.setting("root")?.arg(0).trim_end_matches('/');
        (self.family == "fastcgi").then_some(root)
    }

    /// The path that the upstream gets for a request to `path`.
    pub fn forwards(&self, path: &str) -> String {
        match (self.uri, self.block.holder().path()) {
            ("" | "$request_uri" | "$uri", _) => path.to_owned(),
            (uri, Some(matched)) if !uri.contains('$') => {
                format!("{uri}{}", path.strip_prefix(matched).unwrap_or_default())
            }
            (uri, _) => uri.to_owned(),
        }
    }

    /// The path to ask for, so that the upstream gets `wanted`.
    pub fn path_to(&self, wanted: &str) -> Option<String> {
        let location = self.block.holder();
        let rest = wanted.strip_prefix(self.uri);
        let path = match (location.matcher()?, rest) {
            (Matcher::Exact(path), _) => path.to_owned(),
            (Matcher::Prefix { path, .. }, Some(rest)) if !self.uri.is_empty() => {
                format!("{path}{rest}")
            }
            _ => wanted.to_owned(),
        };
        Some(path).filter(|path| self.forwards(path) == wanted)
    }
}
