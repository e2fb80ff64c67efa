//! A caller's groups: reading them, and their limits.

use std::collections::HashSet;

use serde_json::Value;

use super::headers::encoded_list;

const MOST_GROUPS: usize = 256;
/// Of the header. The list also stands in the access token and in the signed identity, and nginx has
/// one buffer for all three.
const MOST_BYTES: usize = 6 * 1024;

/// A list is refused whole. Cut short, it could lose the group by which an app keeps someone out.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum TooManyGroups {
    #[error("{0} groups are too many; the limit is {MOST_GROUPS}")]
    Count(usize),
    #[error("the groups take {0} bytes in X-User-Groups; the limit is {MOST_BYTES}")]
    Bytes(usize),
}

/// The groups that a list or a single name stands for. Only text and whole numbers are names:
/// `{"admin": false}` must not make anyone an administrator.
pub fn named_in(value: &Value) -> Vec<String> {
    let items = match value {
        Value::Array(items) => items,
        single => std::slice::from_ref(single),
    };
    distinct(items.iter().filter_map(|item| match item {
        Value::String(name) => Some(name.clone()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => None,
    }))
}

/// In the order given, without repeats and empty names.
pub fn distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = HashSet::new();
    let is_new = |name: &String| !name.is_empty() && seen.insert(name.clone());
    names.into_iter().filter(is_new).collect()
}

pub fn check_limits(groups: &[String]) -> Result<(), TooManyGroups> {
    if groups.len() > MOST_GROUPS {
        return Err(TooManyGroups::Count(groups.len()));
    }
    match encoded_list(groups).len() {
        ..=MOST_BYTES => Ok(()),
        bytes => Err(TooManyGroups::Bytes(bytes)),
    }
}

/// For the end of a sentence.
pub fn in_words(groups: &[String]) -> String {
    match groups {
        [] => "no group".into(),
        _ => groups.join(", "),
    }
}

#[cfg(test)]
mod tests {
    use percent_encoding::percent_decode_str;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn an_app_that_splits_trims_and_decodes_gets_the_names_back(
            names in prop::collection::vec("[a ,%2C\t\né]{1,6}", 1..5),
        ) {
            let header = encoded_list(&names);
            let decode = |name: &str| percent_decode_str(name.trim()).decode_utf8_lossy().into_owned();
            prop_assert_eq!(header.split(',').map(decode).collect::<Vec<_>>(), names);
        }
    }
}
