//! The quotas that `limit=` can name.

use std::collections::BTreeMap;

use super::{Rate, Source, parse, parse::Parsed};
use crate::domain::term_value;

const LARGEST: usize = 1_000_000_000;

#[derive(Debug, Default, PartialEq)]
pub struct QuotaSettings(pub BTreeMap<String, Rate>);

impl QuotaSettings {
    pub fn read(source: &Source) -> Self {
        source.or("VESTIBULE_QUOTAS", Self::default(), Self::parse)
    }

    fn parse(value: &str) -> Parsed<Self> {
        let mut quotas = BTreeMap::new();
        for (name, rate) in parse::list(quota)(value)? {
            if quotas.insert(name, rate).is_some() {
                return Err("names a quota twice".into());
            }
        }
        Ok(Self(quotas))
    }
}

fn quota(text: &str) -> Parsed<(String, Rate)> {
    let (name, rate) = text
        .split_once('=')
        .ok_or("expected NAME=COUNT/PERIOD, such as ai=30/1h,api=100/1m")?;
    let name = name.trim();
    if !term_value::is_plain(name) {
        return Err("a quota's name is made of letters, digits, '.', '_' and '-'".into());
    }
    Ok((name.to_owned(), Rate::parse_up_to(LARGEST, rate)?))
}

#[cfg(test)]
mod tests {
    use super::{parse::HOUR, *};

    #[test]
    fn a_list_may_have_spaces_and_a_final_comma() {
        let expected = [("ai", 30, HOUR), ("api.v2", 1_000_000_000, 24 * HOUR)];
        let expected = expected.map(|(name, count, period)| (name.into(), Rate { count, period }));
        assert_eq!(
            QuotaSettings::parse("ai = 30 / 1h, api.v2=1000000000/1d,"),
            Ok(QuotaSettings(expected.into()))
        );
    }

    #[test]
    fn each_mistake_is_explained() {
        for (value, words) in [
            ("30/1h", "NAME=COUNT/PERIOD"),
            ("=30/1h", "name"),
            ("a|b=30/1h", "name"),
            ("ai=30", "COUNT/PERIOD"),
            ("ai=0/1h", "from 1 to"),
            ("ai=1000000001/1h", "from 1 to"),
            ("ai=30/h", "duration"),
            ("ai=30/0s", "from 1s"),
            ("ai=30/1h;api=1/1m", "duration"),
            ("ai=30/1h,ai=1/1m", "twice"),
        ] {
            let problem = QuotaSettings::parse(value).unwrap_err();
            assert!(problem.contains(words), "{value}: {problem}");
        }
    }
}
