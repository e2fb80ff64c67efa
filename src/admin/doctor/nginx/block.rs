//! Blocks, and what they inherit.

use std::{fmt, iter, ptr, rc::Rc};

use super::{
    address,
    contents::{BlockContents, Concern},
    integration::Integration,
    syntax::{Directive, Place},
};

/// `http`, a `server`, a `location`, an `if` or a `limit_except`, with the blocks around it.
#[derive(Clone)]
pub struct Block<'a> {
    pub head: &'a Directive,
    pub contents: Rc<BlockContents<'a>>,
    parent: Option<Rc<Block<'a>>>,
}

impl<'a> Block<'a> {
    pub fn root(head: &'a Directive) -> Self {
        Self {
            head,
            contents: BlockContents::of(head),
            parent: None,
        }
    }

    /// Tells this block from every other, also from another copy of the same include.
    pub fn id(&self) -> usize {
        #[cfg(test)]
        super::work::count(1);
        ptr::from_ref(self.head).addr()
    }

    pub fn place(&self) -> &'a Place {
        &self.head.place
    }

    pub fn is(&self, name: &str) -> bool {
        self.head.name == name
    }

    pub fn parent(&self) -> Option<&Self> {
        self.parent.as_deref()
    }

    /// This block, and then those around it.
    pub fn outwards(&self) -> impl Iterator<Item = &Self> {
        #[cfg(test)]
        super::work::count(1);
        iter::successors(Some(self), |block| block.parent())
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.outwards().any(|block| block == other)
    }

    /// This block, or for an `if` or a `limit_except` the one that holds it.
    pub fn holder(&self) -> &Self {
        self.outwards()
            .find(|block| !block.is("if") && !block.is("limit_except"))
            .unwrap_or(self)
    }

    /// The `server` that this block is, or stands in.
    pub fn server(&self) -> Option<&Self> {
        self.outwards().find(|block| block.is("server"))
    }

    /// The `http` or the `stream` that this block stands in.
    pub fn top(&self) -> &Self {
        self.outwards().last().unwrap_or(self)
    }

    /// The addresses that `host` stands for: itself, and its servers if it is an upstream.
    pub fn addresses(&self, host: &str) -> Rc<[String]> {
        let upstream = self
            .top()
            .contents
            .upstreams
            .get(&host.to_ascii_lowercase());
        upstream.map_or_else(|| [address::canonical(host)].into(), Rc::clone)
    }

    /// The names of this block's server. All but a regex are in lower case.
    pub fn server_names(&self) -> Vec<String> {
        let lines = self.effective("server_name").into_iter();
        let names = lines.flat_map(|line| line.args.iter());
        let spelt = |name: &str| match name.starts_with('~') {
            true => name.to_owned(),
            false => name.to_ascii_lowercase(),
        };
        names.map(|name| spelt(name)).collect()
    }

    pub fn children(&self) -> Vec<Self> {
        self.children_at(0..self.contents.children.len())
    }

    pub fn children_at(&self, positions: impl IntoIterator<Item = usize>) -> Vec<Self> {
        let children = positions.into_iter();
        self.adopt(children.filter_map(|at| self.contents.children.get(at)))
    }

    pub fn children_named(&self, name: &str) -> Vec<Self> {
        self.adopt(self.own(name).filter_map(|head| self.contents.child(head)))
    }

    fn adopt<'s>(&'s self, children: impl Iterator<Item = &'s Rc<BlockContents<'a>>>) -> Vec<Self> {
        let parent = Rc::new(self.clone());
        let child = |contents: &Rc<BlockContents<'a>>| {
            #[cfg(test)]
            super::work::count(1);
            Self {
                head: contents.head,
                contents: Rc::clone(contents),
                parent: Some(Rc::clone(&parent)),
            }
        };
        children.map(child).collect()
    }

    /// This block and all within it, in the order of the text.
    pub fn walk(&self) -> Vec<Self> {
        let within = self.children().into_iter().flat_map(|child| child.walk());
        iter::once(self.clone()).chain(within).collect()
    }

    /// All the lines of this block. A rule asks for those of a server or of `http` at most once.
    pub fn lines(&self) -> &'a [Directive] {
        #[cfg(test)]
        super::work::count(self.head.body.len());
        &self.head.body
    }

    pub fn own(&self, name: &str) -> impl Iterator<Item = &'a Directive> {
        self.contents.named(name).iter().copied()
    }

    pub fn first(&self, name: &str) -> Option<&'a Directive> {
        self.own(name).next()
    }

    pub fn has(&self, name: &str) -> bool {
        self.first(name).is_some()
    }

    /// The directives in effect: a block with one of this name inherits none of them.
    pub fn effective(&self, name: &str) -> Vec<&'a Directive> {
        let source = self.outwards().find(|block| block.has(name));
        source.iter().flat_map(|block| block.own(name)).collect()
    }

    /// The directive in effect, of a kind that a block may have only once.
    pub fn setting(&self, name: &str) -> Option<&'a Directive> {
        self.outwards().find_map(|block| block.first(name))
    }

    /// The directive in effect, if it has this value.
    pub fn set_to(&self, name: &str, value: &str) -> Option<&'a Directive> {
        self.setting(name)
            .filter(|d| d.arg(0).eq_ignore_ascii_case(value))
    }

    /// The directive in effect, unless it says `off`.
    pub fn enabled(&self, name: &str) -> Option<&'a Directive> {
        self.setting(name).filter(|d| d.arg(0) != "off")
    }

    /// One `vestibule` line anywhere in a server gives all of it to the module.
    pub fn integration(&self) -> Integration {
        match self.server().is_some_and(|it| it.contents.names_module) {
            true => Integration::Module,
            false => Integration::Includes,
        }
    }

    pub fn uses_module(&self) -> bool {
        self.integration() == Integration::Module
    }

    /// This block's own `auth_request`, or with the module its own `vestibule` line.
    pub fn own_check(&self) -> Option<&'a Directive> {
        self.first(self.integration().directive())
    }

    /// The line that says what this block requires, unless it is public.
    pub fn check(&self) -> Option<&'a Directive> {
        let line = self.enabled(self.integration().directive())?;
        Some(self.with_terms().and_then(Self::own_check).unwrap_or(line))
    }

    /// The nearest block whose `vestibule` line has terms. A bare `on` keeps those, also below an `off`.
    pub fn with_terms(&self) -> Option<&Self> {
        let has_terms =
            |line: &Directive| !matches!(&*line.args, [it] if it == "on" || it == "off");
        (self.outwards()).find(|block| {
            block.server().is_some() && block.first("vestibule").is_some_and(has_terms)
        })
    }

    /// The block whose `allow` and `deny` rules are in effect, which are inherited as one list.
    fn with_address_rules(&self) -> Option<&Self> {
        self.outwards().find(|b| b.has("allow") || b.has("deny"))
    }

    /// The rules in effect that name this address, or `all`.
    fn rules_for(&self, address: &str) -> Vec<&'a Directive> {
        let rules = |block: &Self| block.contents.about(Concern::Admits, address);
        self.with_address_rules().map_or(Vec::new(), rules)
    }

    /// Whether only the addresses that are listed pass the `allow` and `deny` rules.
    pub fn denies_the_rest(&self) -> bool {
        (self.rules_for("all").first()).is_some_and(|rule| rule.name == "deny")
    }

    pub fn allows_everyone(&self) -> bool {
        let everyone = ["all", "0.0.0.0/0", "::/0"].into_iter();
        let mut rules = everyone.flat_map(|address| self.rules_for(address));
        rules.any(|rule| rule.name == "allow")
    }

    /// Whether only nginx itself sends requests to this block.
    pub fn is_internal(&self) -> bool {
        self.setting("internal").is_some() || self.holder().head.arg(0).starts_with('@')
    }

    /// The `return` that answers every request, unless a `limit_except` lets some bypass it.
    pub fn always_returns(&self) -> Option<&'a Directive> {
        self.first("return").filter(|_| !self.has("limit_except"))
    }

    /// Whether no request gets anything from an app or a file here.
    pub fn serves_nothing(&self) -> bool {
        let allows = self.with_address_rules().is_some_and(|it| it.has("allow"));
        self.always_returns().is_some()
            || (self.denies_the_rest() && !allows && self.set_to("satisfy", "any").is_none())
    }

    /// Whether a client can ask for this block, and get something from an app or a file.
    pub fn serves_clients(&self) -> bool {
        !self.is_internal() && !self.serves_nothing()
    }

    /// The path or the named location that `try_files` falls back to.
    pub fn fallback(&self) -> Option<&'a str> {
        let last = self.first("try_files")?.args.last()?;
        last.split(['?', '$']).next()
    }
}

impl PartialEq for Block<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}

/// Names the block without the condition of an `if`, which may hold a secret.
impl fmt::Display for Block<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let holder = self.holder();
        let name = holder.first("server_name").map(|d| d.arg(0));
        match name.filter(|name| !name.is_empty()) {
            Some(name) => write!(f, "server {name}"),
            None if holder.is("location") => write!(f, "location {}", holder.head.args.join(" ")),
            None => f.write_str(&holder.head.name),
        }
    }
}
