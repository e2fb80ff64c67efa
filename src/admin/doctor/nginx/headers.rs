//! The header lines in effect for an app, and which of them tell it who the user is.

use std::collections::BTreeSet;

use super::{
    apps::ByApp,
    model::Model,
    pass::UpstreamPass,
    syntax::{Directive, is_named},
    variables::Through,
};
use crate::infra::nginx::{
    Module,
    headers::{FOREIGN, IDENTITY},
};

pub struct UpstreamHeaders<'a> {
    pub pass: &'a UpstreamPass<'a>,
    /// The module, or for SCGI the one whose parameters are spelt alike.
    pub module: Module,
    pub directive: &'static str,
    pub lines: Vec<&'a Directive>,
}

impl<'a> UpstreamHeaders<'a> {
    /// `None` for memcached, which gets no headers.
    pub fn of(pass: &'a UpstreamPass<'a>) -> Option<Self> {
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

    pub fn named(&self, key: String) -> impl Iterator<Item = &'a Directive> {
        let lines = self.lines.iter().copied();
        lines.filter(move |line| line.arg(0).eq_ignore_ascii_case(&key))
    }

    pub fn setting(&self, header: &str) -> impl Iterator<Item = &'a Directive> {
        self.named(self.module.key(header))
    }

    /// The header that a line sets. `None` for a parameter that no client can send.
    fn header_of(&self, line: &Directive) -> Option<String> {
        let name = line.arg(0).strip_prefix(&self.module.key(""))?;
        Some(match name == line.arg(0) {
            true => name.to_owned(),
            false => name.replace('_', "-"),
        })
    }

    /// A line's value, or what `set` has surely made of it.
    pub fn value(&self, line: &'a Directive) -> &'a str {
        let value = line.arg(1);
        self.pass.block.value_of(value).unwrap_or(value)
    }

    /// Whether a variable for which `is_such` is true may go into a line's value.
    pub fn holds(
        &self,
        line: &Directive,
        through: Through,
        is_such: impl Fn(&str) -> bool,
    ) -> bool {
        let names = self.pass.block.ingredients(line.arg(1), through);
        names.iter().any(|name| is_such(name))
    }

    /// Whether a line is in our include, or in the file of a copy of it.
    pub fn is_included(&self, line: &Directive) -> bool {
        let mut lines = self.lines.iter();
        lines.any(|other| {
            other.place.file == line.place.file && other.arg(1) == "$vestibule_user_id"
        })
    }

    /// The lines whose value comes from who the user is.
    pub fn identifying(&self) -> Vec<&'a Directive> {
        let kept = self.pass.block.effective("auth_request_set").into_iter();
        let is_identity = |value| IDENTITY.iter().any(|header| header.in_answer() == value);
        let kept = kept.filter(|set| is_identity(set.arg(1)));
        let ours = IDENTITY.iter().map(|header| header.variable);
        let mut personal: Vec<_> = ours.chain(kept.map(|set| set.arg(0))).collect();
        if self.pass.block.uses_module() {
            personal.extend(["$vestibule_remote_user", "$remote_user"]);
        }
        let is_personal = |name: &str| personal.iter().any(|variable| is_named(variable, name));
        let lines = self.lines.iter().copied();
        lines
            .filter(|line| self.holds(line, Through::Choices, is_personal))
            .collect()
    }
}

/// The headers that name a user to any app, and that our includes set or clear.
pub fn well_known() -> impl Iterator<Item = &'static str> {
    let ours = IDENTITY.iter().map(|header| header.name);
    ours.chain(FOREIGN.iter().copied())
}

/// The apps that are told who the user is, each with the site's own headers for that.
pub struct Identities<'a>(ByApp<'a, BTreeSet<String>>);

impl<'a> Identities<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        // An app checks credentials itself, whoever sent them.
        let is_own = |name: &String| {
            let mut others = well_known().chain(["Authorization", "Cookie", "Host"]);
            !others.any(|other| other.eq_ignore_ascii_case(name))
        };
        let given = |headers: UpstreamHeaders<'a>| {
            let lines = headers.identifying();
            let names = lines.iter().filter_map(|line| headers.header_of(line));
            let is_told = headers.pass.block.uses_module() || !lines.is_empty();
            is_told.then(|| (headers.pass, Vec::from_iter(names.filter(is_own))))
        };
        let passes = model.ours().flat_map(|server| &server.to_apps);
        let headers = passes.filter_map(UpstreamHeaders::of);
        let join = |lists: Vec<Vec<String>>| lists.into_iter().flatten().collect();
        Self(ByApp::new(headers.filter_map(given), join))
    }

    /// The site's own headers that name a user to this app. `None` if it is never told who they are.
    pub fn given_to<'s>(&'s self, app: &'s UpstreamPass<'a>) -> Option<Vec<&'s str>> {
        let lists = self.0.behind(app);
        let names: BTreeSet<_> = lists.iter().copied().flatten().collect();
        (!lists.is_empty()).then(|| names.into_iter().map(String::as_str).collect())
    }
}
