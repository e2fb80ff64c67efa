//! The headers that an app gets.

use super::authorization;
use crate::{
    access::TermKind,
    admin::doctor::nginx::{
        finding::Finding,
        headers::{Identities, UpstreamHeaders, well_known},
        model::Server,
        pass::UpstreamPass,
        syntax::Directive,
        variables::Through,
    },
    infra::nginx::{
        Module,
        headers::{FORWARDING, IDENTITY, cgi_name},
    },
};

pub fn reaching_the_app<'a>(identities: &Identities<'a>, server: &'a Server<'a>) -> Vec<Finding> {
    let mut findings = Vec::new();
    for headers in server.to_apps.iter().filter_map(UpstreamHeaders::of) {
        let takes_basic = server.requirement(&headers.pass.block).has(TermKind::Basic);
        let own = identities.given_to(headers.pass);
        findings.extend(headers.left_to_the_client(own.as_deref(), takes_basic));
        findings.extend(headers.copied_from_the_client(own.as_deref()));
        if server.block.uses_module() {
            findings.extend(headers.withheld(server));
            continue;
        }
        findings.extend(authorization::token_copied(&headers, takes_basic));
        findings.extend(authorization::beside_the_include(&headers));
        findings.extend(headers.upgrades_to_anything());
        findings.extend(headers.doubled());
    }
    findings
}

/// Whether a client cannot forge an identity for the app behind `pass`.
pub fn are_safe<'a>(identities: &Identities<'a>, pass: &'a UpstreamPass<'a>) -> bool {
    let own = identities.given_to(pass);
    UpstreamHeaders::of(pass).is_none_or(|headers| {
        headers.left_to_the_client(own.as_deref(), false).is_none()
            && headers.copied_from_the_client(own.as_deref()).is_empty()
    })
}

/// Whether the module replaces or removes what a client would put into this variable.
fn is_set_by_the_module(variable: &str) -> bool {
    let is_its_header = |header| cgi_name(header).eq_ignore_ascii_case(variable);
    variable == "remote_user" || well_known().any(is_its_header)
}

/// In these methods, `own` is what `Identities::given_to` says of the app.
impl<'a> UpstreamHeaders<'a> {
    /// The line by which the app gets none of the request's own headers.
    fn withholding(&self) -> Option<&'a Directive> {
        let switch = format!("{}_pass_request_headers", self.pass.family);
        self.pass.block.set_to(&switch, "off")
    }

    /// The module puts the identity among the request's own headers.
    fn withheld(&self, server: &Server<'a>) -> Option<Finding> {
        let (block, line) = (&self.pass.block, self.withholding()?);
        // An operator who names the user in a line of their own knows this.
        (server.is_checked(block) && self.identifying().is_empty()).then(|| {
            Finding::warn(
                &line.place,
                format!("with this, the app of {block} gets no identity headers"),
                format!(
                    "if it needs them, remove this line, or add `{} {} $vestibule_user_id;`",
                    self.directive,
                    self.module.key("X-User-Id")
                ),
            )
        })
    }

    fn left_to_the_client(&self, own: Option<&[&str]>, takes_basic: bool) -> Option<Finding> {
        let UpstreamPass { block, family, .. } = self.pass;
        if self.withholding().is_some() {
            return None;
        }
        let is_left = |name: &str| self.setting(name).next().is_none();
        let token = takes_basic.then_some("Authorization");
        let ours = token.into_iter().chain(well_known()).chain(["Cookie"]);
        let mut left = Vec::from_iter(ours.filter(|name| !block.uses_module() && is_left(name)));
        let lacks_only_own = left.is_empty();
        left.extend(own.into_iter().flatten().filter(|name| is_left(name)));

        let (first, more) = left.split_first()?;
        let text = match more.len() {
            0 => format!("{block} hands the app the client's own {first}"),
            more => format!(
                "{block} hands the app the client's own {first}, and {more} more such headers"
            ),
        };
        let fix = match own {
            _ if lacks_only_own => format!(
                "add `{} {} \"\";` here, since another location names the user to this app in that header",
                self.directive,
                self.module.key(first)
            ),
            // gRPC has no such switch.
            None if *family != "grpc" && !self.pass.is_relayed => format!(
                "if it is someone else's server, write `{family}_pass_request_headers off;`, since our include would send it the user's token; if it is your app, {}",
                self.how_to_include()
            ),
            _ => self.how_to_include(),
        };
        let gets_secrets = token.into_iter().chain(["Cookie"]).any(is_left);
        let may_be_a_third_party = own.is_none() && !self.pass.addresses.is_empty();
        let finding = Finding::fail(self.pass.place, text, fix);
        Some(finding.only_warn_if(may_be_a_third_party && !gets_secrets))
    }

    fn how_to_include(&self) -> String {
        let (block, directive) = (&self.pass.block, self.directive);
        if self.pass.module().is_none() {
            return "no include is made for SCGI: copy vestibule/uwsgi.conf with scgi_param in place of uwsgi_param, or serve the app over HTTP".into();
        }
        let file = self.module.file();
        let include = format!("include vestibule/{file} in this very location");
        let names_us = |line: &Directive| line.arg(1) == "$vestibule_user_id";
        let is_in_effect = |module: &Module| {
            let lines = block.effective(module.header_directive());
            lines.into_iter().any(names_us)
        };
        if is_in_effect(&self.module) {
            format!("run `vestibule nginx` for today's {file}, and reload nginx")
        } else if block.outwards().any(|it| it.own(directive).any(names_us)) {
            format!("{include}: one {directive} drops all those of the blocks around it")
        } else if let Some(other) = Module::ALL.into_iter().find(is_in_effect) {
            let pass = &self.pass.directive.name;
            format!("{include}: {} has no effect on {pass}", other.file())
        } else {
            include
        }
    }

    fn copied_from_the_client(&self, own: Option<&[&str]>) -> Vec<Finding> {
        let block = &self.pass.block;
        let is_clients = |name: &str| {
            if block.uses_module() && is_set_by_the_module(name) {
                return false;
            }
            ["http_", "cookie_", "arg_"].iter().any(|kind| name.starts_with(kind))
                // nginx takes $remote_user from the Authorization header, and only auth_basic checks that.
                || (name == "remote_user"
                    && (block.enabled("auth_basic").is_none() || block.set_to("satisfy", "any").is_some()))
        };
        let holds_session =
            |name: &str| name == "http_cookie" || name.starts_with("cookie_vestibule");
        let own = own.unwrap_or_default().iter();
        let forged = well_known()
            .flat_map(|name| self.setting(name))
            .chain(own.flat_map(|name| self.setting(name)))
            .chain(self.named("REMOTE_USER".into()))
            .filter(|line| self.holds(line, Through::Maps, is_clients));
        // A map is how the session is taken out of the cookies.
        let leaked = self
            .setting("Cookie")
            .filter(|line| !block.uses_module() && self.holds(line, Through::Sets, holds_session));
        let finding = |line: &Directive| {
            let (key, place) = (line.arg(0), block.place());
            let fix = match key {
                _ if block.uses_module() => "remove this line, or give it one of the module's variables, such as $vestibule_remote_user".into(),
                "REMOTE_USER" => format!(
                    "include only vestibule/{}, in place of nginx's own parameter files and snippets",
                    self.module.file()
                ),
                _ => "remove this line, and leave that header to Vestibule's include".into(),
            };
            let text = format!("{key} is what the client sent, in {block} at {place}");
            Finding::fail(&line.place, text, fix)
        };
        forged.chain(leaked).map(finding).collect()
    }

    fn upgrades_to_anything(&self) -> Option<Finding> {
        let UpstreamPass { block, family, .. } = self.pass;
        let is_clients = |name: &str| name == "http_upgrade";
        let mut lines = self.setting("Upgrade").filter(|_| *family == "proxy");
        let line = lines.find(|line| self.holds(line, Through::SitesMaps, is_clients))?;
        Some(Finding::fail(
            &line.place,
            format!(
                "a client can upgrade to h2c in {block}, and send further requests past every check"
            ),
            "remove this line and the one for Connection: app.conf upgrades WebSockets",
        ))
    }

    fn doubled(&self) -> Vec<Finding> {
        let single = IDENTITY.iter().map(|header| header.name);
        let single = single.chain(FORWARDING.iter().map(|&(name, _)| name));
        let keys = single
            .chain(["Cookie", "Upgrade", "Connection"])
            .map(|name| self.module.key(name));
        // Nobody sets the method by hand, so a second one comes from nginx's own parameter file.
        let keys = keys.chain(["REMOTE_USER".into(), "REQUEST_METHOD".into()]);
        let judge = |key: String| {
            let lines = self.named(key.clone());
            let lines: Vec<_> = lines.filter(|it| !self.value(it).is_empty()).collect();
            let last = lines.last().filter(|_| lines.len() > 1)?;
            let own = lines.iter().find(|line| !self.is_included(line));
            let file = self.module.file();
            Some(Finding::warn(
                &own.unwrap_or(last).place,
                format!("the app gets {key} twice in {}", self.pass.block),
                format!("remove this line, or the include of its file: {file} sets it"),
            ))
        };
        keys.filter_map(judge).collect()
    }
}
