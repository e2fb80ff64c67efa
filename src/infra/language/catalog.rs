//! The messages of one Fluent file.

use fluent_bundle::{FluentArgs, FluentResource, concurrent::FluentBundle};

use super::locale::Locale;

/// Each file has a bundle of its own, so that its counts follow its own language's plural rules.
pub struct Catalog {
    pub locale: Locale,
    bundle: FluentBundle<FluentResource>,
}

impl Catalog {
    /// `text` must have passed `check`. Entries that do not parse are left out.
    pub fn new(locale: Locale, text: &str) -> Self {
        let mut bundle = FluentBundle::new_concurrent(vec![locale.tag().clone()]);
        bundle.add_resource_overriding(
            FluentResource::try_new(text.to_owned()).unwrap_or_else(|(readable, _)| readable),
        );
        Self { locale, bundle }
    }

    pub fn has(&self, key: &str) -> bool {
        self.bundle.has_message(key)
    }

    /// The message, with isolation marks around its values. `None` if it or one of its values is missing.
    pub fn format(&self, key: &str, values: &FluentArgs) -> Option<String> {
        let pattern = self.bundle.get_message(key)?.value()?;
        let mut errors = Vec::new();
        let text = self
            .bundle
            .format_pattern(pattern, Some(values), &mut errors);
        errors.is_empty().then(|| text.into_owned())
    }
}
