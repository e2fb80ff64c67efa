//! The headers that an app gets.

use crate::{
    cli::doctor::nginx::{
        finding::Finding,
        model::{Model, Server},
        pass::Pass,
        syntax::Directive,
        variables::Through,
    },
    nginx::{
        Module,
        headers::{FOREIGN, FORWARDING, IDENTITY},
    },
};

pub fn reaching_the_app(_: &Model, server: &Server) -> Vec<Finding> {
    let mut findings = Vec::new();
    for headers in server.to_apps.iter().filter_map(Headers::of) {
        let takes_basic = server.requirement(&headers.pass.block).takes_basic();
        findings.extend(headers.left_to_the_client(takes_basic));
        findings.extend(headers.copied_from_the_client());
        findings.extend(headers.doubled());
    }
    findings
}

/// Whether a client cannot name itself to the app there.
pub fn are_safe(pass: &Pass) -> bool {
    Headers::of(pass).is_none_or(|headers| {
        headers.left_to_the_client(false).is_none() && headers.copied_from_the_client().is_empty()
    })
}

fn naming_a_user() -> impl Iterator<Item = &'static str> {
    IDENTITY
        .iter()
        .map(|header| header.name)
        .chain(FOREIGN.iter().copied())
}

struct Headers<'a> {
    pass: &'a Pass<'a>,
    /// The module, or for SCGI the one whose parameters are spelt alike.
    module: Module,
    directive: &'static str,
    lines: Vec<&'a Directive>,
}

impl<'a> Headers<'a> {
    /// `None` for memcached, which gets no headers.
    fn of(pass: &'a Pass<'a>) -> Option<Self> {
        let (module, directive) = match pass.module() {
            Some(module) => (module, module.header_directive()),
            None if pass.family == "scgi" => (Module::Uwsgi, "scgi_param"),
            None => return None,
        };
        Some(Self {
            pass,
            module,
            directive,
            lines: pass.block.effective(directive),
        })
    }

    fn named(&self, key: String) -> impl Iterator<Item = &'a Directive> {
        self.lines
            .iter()
            .copied()
            .filter(move |line| line.arg(0).eq_ignore_ascii_case(&key))
    }

    fn setting(&self, header: &str) -> impl Iterator<Item = &'a Directive> {
        self.named(self.module.key(header))
    }

    fn left_to_the_client(&self, takes_basic: bool) -> Option<Finding> {
        let Pass { block, family, .. } = self.pass;
        if block
            .set_to(&format!("{family}_pass_request_headers"), "off")
            .is_some()
        {
            return None;
        }
        let secrets = ["Cookie"]
            .into_iter()
            .chain(takes_basic.then_some("Authorization"));
        let mut left = naming_a_user()
            .chain(secrets)
            .filter(|name| self.setting(name).next().is_none());
        let text = match (left.next()?, left.count()) {
            (first, 0) => format!("{block} hands the app the client's own {first}"),
            (first, more) => format!(
                "{block} hands the app the client's own {first}, and {more} more such headers"
            ),
        };
        Some(Finding::fail(
            &self.pass.directive.place,
            text,
            self.how_to_include(),
        ))
    }

    fn how_to_include(&self) -> String {
        let (block, directive) = (&self.pass.block, self.directive);
        if self.pass.module().is_none() {
            return "no include is made for SCGI: copy vestibule/uwsgi.conf with scgi_param in place of uwsgi_param, or serve the app over HTTP".into();
        }
        let include = format!(
            "include vestibule/{} in this very location",
            self.module.file()
        );
        let names_us = |line: &Directive| line.arg(1) == "$vestibule_user_id";
        let is_in_effect = |module: &Module| {
            block
                .effective(module.header_directive())
                .into_iter()
                .any(names_us)
        };
        if is_in_effect(&self.module) {
            format!(
                "run `vestibule nginx` for today's {}, and reload nginx",
                self.module.file()
            )
        } else if block
            .outwards()
            .any(|outer| outer.own(directive).any(names_us))
        {
            format!("{include}: one {directive} drops all those of the blocks around it")
        } else if let Some(other) = Module::ALL.into_iter().find(is_in_effect) {
            format!(
                "{include}: {} has no effect on {}",
                other.file(),
                self.pass.directive.name
            )
        } else {
            include
        }
    }

    fn copied_from_the_client(&self) -> Vec<Finding> {
        let block = &self.pass.block;
        let is_clients = |name: &str| {
            ["http_", "cookie_", "arg_"].iter().any(|kind| name.starts_with(kind))
                // nginx takes it from the Authorization header, and only auth_basic checks that.
                || (name == "remote_user"
                    && (block.enabled("auth_basic").is_none() || block.set_to("satisfy", "any").is_some()))
        };
        let holds_session =
            |name: &str| name == "http_cookie" || name.starts_with("cookie_vestibule");
        let holds = |line: &Directive, through, is_such: &dyn Fn(&str) -> bool| {
            block
                .ingredients(line.arg(1), through)
                .iter()
                .any(|name| is_such(name))
        };
        let identity = naming_a_user().flat_map(|name| self.setting(name));
        let forged = identity
            .chain(self.named("REMOTE_USER".into()))
            .filter(|line| holds(line, Through::SetsAndMaps, &is_clients));
        // A map is how the session is taken out of the cookies.
        let leaked = self
            .setting("Cookie")
            .filter(|line| holds(line, Through::Sets, &holds_session));
        let finding = |line: &Directive| {
            let fix = match line.arg(0) {
                "REMOTE_USER" => format!(
                    "include only vestibule/{}, in place of nginx's own parameter files and snippets",
                    self.module.file()
                ),
                _ => "remove this line, and leave that header to Vestibule's include".into(),
            };
            let text = format!(
                "{} is what the client sent, in {block} at {}",
                line.arg(0),
                block.place()
            );
            Finding::fail(&line.place, text, fix)
        };
        forged.chain(leaked).map(finding).collect()
    }

    fn doubled(&self) -> Vec<Finding> {
        let block = &self.pass.block;
        let single = IDENTITY.iter().map(|header| header.name);
        let single = single.chain(FORWARDING.iter().map(|&(name, _)| name));
        let keys = single
            .chain(["Cookie", "Authorization"])
            .map(|name| self.module.key(name));
        // Nobody sets the method by hand, so a second one comes from nginx's own parameter file.
        let keys = keys.chain(["REMOTE_USER".into(), "REQUEST_METHOD".into()]);
        let judge = |key: String| {
            let is_sent = |line: &&Directive| {
                !block
                    .value_of(line.arg(1))
                    .unwrap_or(line.arg(1))
                    .is_empty()
            };
            let lines: Vec<_> = self.named(key.clone()).filter(is_sent).collect();
            let last = lines.last().filter(|_| lines.len() > 1)?;
            let in_include = |line: &Directive| {
                let same_file = |other: &&&Directive| other.place.file == line.place.file;
                self.lines
                    .iter()
                    .filter(same_file)
                    .any(|other| other.arg(1) == "$vestibule_user_id")
            };
            let own = lines.iter().find(|line| !in_include(line)).unwrap_or(last);
            let text = format!("the app gets {key} twice in {block}");
            Some(match key == self.module.key("Authorization") {
                true => Finding::fail(
                    &own.place,
                    format!("{text}: yours, and the client's"),
                    "add `set $vestibule_authorization \"\";` to that location, or to the server if the location has a limit_except",
                ),
                false => Finding::warn(
                    &own.place,
                    text,
                    format!(
                        "remove this line, or the include of its file: {} sets it",
                        self.module.file()
                    ),
                ),
            })
        };
        keys.filter_map(judge).collect()
    }
}
