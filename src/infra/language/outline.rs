//! What a Fluent file defines, and what each definition refers to.

use std::collections::{BTreeSet, HashMap, HashSet};

use fluent_syntax::{
    ast,
    ast::{Entry, Expression, InlineExpression, Pattern, PatternElement},
};

/// Fluent gives up on a message once it has filled in this many placeables.
pub const MOST_PLACEABLES: usize = 100;

/// A message, a term, or an attribute of either.
pub struct Definition<'a> {
    /// The name as a reference spells it: `key`, `-term` or `-term.attribute`.
    pub name: String,
    /// The name as a slice of the file's text, which gives its position.
    pub at: &'a str,
    pub uses: Vec<Placeable<'a>>,
}

pub enum Placeable<'a> {
    Variable(&'a str),
    Function(&'a str),
    Reference { name: String, at: &'a str },
}

pub struct Outline<'a> {
    pub definitions: Vec<Definition<'a>>,
    /// The position of each name's first definition.
    positions: HashMap<String, usize>,
}

impl<'a> Outline<'a> {
    pub fn of(resource: &ast::Resource<&'a str>) -> Self {
        let mut definitions = Vec::new();
        for entry in &resource.body {
            let (sigil, id, value, attributes) = match entry {
                Entry::Message(it) => ("", &it.id, it.value.as_ref(), &it.attributes),
                Entry::Term(it) => ("-", &it.id, Some(&it.value), &it.attributes),
                _ => continue,
            };
            let attributes = attributes.iter().map(|it| (Some(&it.id), &it.value));
            for (attribute, pattern) in value.map(|it| (None, it)).into_iter().chain(attributes) {
                definitions.push(Definition {
                    name: spell(sigil, id, attribute),
                    at: attribute.unwrap_or(id).name,
                    uses: in_pattern(pattern),
                });
            }
        }
        let names = definitions.iter().map(|it| it.name.clone()).enumerate();
        Self {
            positions: names.rev().map(|(at, name)| (name, at)).collect(),
            definitions,
        }
    }

    pub fn get(&self, name: &str) -> Option<&Definition<'a>> {
        self.definitions.get(*self.positions.get(name)?)
    }

    /// Every definition that `start` refers to, directly or through others. The search ends once it has
    /// found more than Fluent would fill in.
    pub fn reached_from(&self, start: &Definition<'a>) -> Vec<&Definition<'a>> {
        let (mut reached, mut next) = (Vec::new(), vec![start]);
        let mut seen = HashSet::new();
        while let Some(definition) = next.pop().filter(|_| reached.len() <= MOST_PLACEABLES) {
            for used in &definition.uses {
                if let Placeable::Reference { name, .. } = used
                    && seen.insert(name)
                    && let Some(found) = self.get(name)
                {
                    reached.push(found);
                    next.push(found);
                }
            }
        }
        reached
    }

    /// The variables that a message needs from its caller. A term gets its own from the reference to it.
    pub fn variables(&self, message: &Definition<'a>) -> BTreeSet<&'a str> {
        let all = self.reached_from(message).into_iter().chain([message]);
        all.filter(|definition| !definition.is_term())
            .flat_map(|definition| &definition.uses)
            .filter_map(|used| match used {
                Placeable::Variable(name) => Some(*name),
                _ => None,
            })
            .collect()
    }
}

impl Definition<'_> {
    pub fn is_term(&self) -> bool {
        self.name.starts_with('-')
    }
}

type Id<'a> = ast::Identifier<&'a str>;

fn spell(sigil: &str, id: &Id, attribute: Option<&Id>) -> String {
    match attribute {
        Some(attribute) => format!("{sigil}{}.{}", id.name, attribute.name),
        None => format!("{sigil}{}", id.name),
    }
}

fn in_pattern<'a>(pattern: &Pattern<&'a str>) -> Vec<Placeable<'a>> {
    let uses = |element: &PatternElement<&'a str>| match element {
        PatternElement::TextElement { .. } => Vec::new(),
        PatternElement::Placeable { expression } => in_expression(expression),
    };
    pattern.elements.iter().flat_map(uses).collect()
}

fn in_expression<'a>(expression: &Expression<&'a str>) -> Vec<Placeable<'a>> {
    match expression {
        Expression::Inline(inline) => in_inline(inline),
        Expression::Select { selector, variants } => {
            let variants = variants.iter().flat_map(|it| in_pattern(&it.value));
            in_inline(selector).into_iter().chain(variants).collect()
        }
    }
}

fn in_inline<'a>(inline: &InlineExpression<&'a str>) -> Vec<Placeable<'a>> {
    let reference = |sigil, id: &Id<'a>, attribute: &Option<Id>| Placeable::Reference {
        name: spell(sigil, id, attribute.as_ref()),
        at: id.name,
    };
    match inline {
        InlineExpression::StringLiteral { .. } | InlineExpression::NumberLiteral { .. } => vec![],
        InlineExpression::VariableReference { id } => vec![Placeable::Variable(id.name)],
        InlineExpression::FunctionReference { id, .. } => vec![Placeable::Function(id.name)],
        InlineExpression::MessageReference { id, attribute } => vec![reference("", id, attribute)],
        InlineExpression::TermReference { id, attribute, .. } => {
            vec![reference("-", id, attribute)]
        }
        InlineExpression::Placeable { expression } => in_expression(expression),
    }
}
