//! What is known of each app, gathered from all the passes that lead to it.

use std::collections::{BTreeSet, HashMap};

use super::pass::UpstreamPass;

pub struct ByApp<'a, T> {
    /// One entry for all the passes that name their app alike, with the first of them.
    apps: Vec<(&'a UpstreamPass<'a>, T)>,
    /// The positions in `apps`, by each name of an app and the root of its scripts.
    positions: HashMap<(&'a str, Option<&'a str>), Vec<usize>>,
}

impl<'a, T> ByApp<'a, T> {
    /// `gather` sums up the items of one app.
    pub fn new<I>(
        items: impl Iterator<Item = (&'a UpstreamPass<'a>, I)>,
        gather: impl Fn(Vec<I>) -> T,
    ) -> Self {
        let (mut known, mut apps) = (HashMap::new(), Vec::new());
        let mut positions: HashMap<_, Vec<_>> = HashMap::new();
        for (pass, item) in items {
            let spelling = (pass.host, pass.spelt_host(), pass.scripts());
            let position = *known.entry(spelling).or_insert_with(|| {
                keys(pass).for_each(|key| positions.entry(key).or_default().push(apps.len()));
                apps.push((pass, Vec::new()));
                apps.len() - 1
            });
            if let Some((_, items)) = apps.get_mut(position) {
                items.push(item);
            }
        }
        let apps = apps.into_iter().map(|(pass, items)| (pass, gather(items)));
        Self {
            apps: apps.collect(),
            positions,
        }
    }

    /// What is known of the app behind `pass`, under each of its spellings, in the order of the text.
    pub fn behind<'s>(&'s self, pass: &'s UpstreamPass<'s>) -> Vec<&'s T> {
        let positions: &HashMap<(&'s str, Option<&'s str>), _> = &self.positions;
        let near: BTreeSet<_> = keys(pass)
            .filter_map(|key| positions.get(&key))
            .flatten()
            .collect();
        let apps = near.into_iter().filter_map(|&at| self.apps.get(at));
        let shared = apps.filter(|(other, _)| pass.shares_app_with(other));
        shared.map(|(_, known)| known).collect()
    }
}

fn keys<'a>(pass: &'a UpstreamPass<'a>) -> impl Iterator<Item = (&'a str, Option<&'a str>)> {
    let (addresses, scripts) = (pass.addresses.iter().map(String::as_str), pass.scripts());
    let names = addresses.chain([pass.spelt_host()]);
    names.map(move |name| (name, scripts))
}
