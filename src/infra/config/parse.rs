//! Parsers for the values that several settings share. No message repeats the value.

use std::{net::IpAddr, ops::RangeInclusive, path::Path, time::Duration};

use url::Url;

use crate::infra::{input, input::SizeLimit};

pub type Parsed<T> = Result<T, String>;

pub const SECOND: Duration = Duration::from_secs(1);
pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = Duration::from_secs(60 * 60);
pub const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// The longest duration of any setting. The limit also keeps every sum of a time and a setting far from
/// overflow.
const LONGEST: Duration = DAY.saturating_mul(3653);

pub fn text(value: &str) -> Parsed<String> {
    Ok(value.to_owned())
}

pub fn switch(value: &str) -> Parsed<bool> {
    match value.to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" | "1" => Ok(true),
        "false" | "off" | "no" | "0" => Ok(false),
        _ => Err("expected true or false".into()),
    }
}

pub fn number(range: RangeInclusive<usize>) -> impl Fn(&str) -> Parsed<usize> {
    let (least, most) = (*range.start(), *range.end());
    move |value| match value.parse() {
        Ok(number) if range.contains(&number) => Ok(number),
        _ => Err(format!("expected a whole number from {least} to {most}")),
    }
}

pub fn duration(at_least: Duration) -> impl Fn(&str) -> Parsed<Duration> + Clone {
    move |value| match humantime::parse_duration(value) {
        // To humantime a capital M is a month, which nobody means by 90M.
        Ok(_) if value.ends_with('M') => Err("write m for minutes, or months in full".into()),
        Ok(duration) if (at_least..=LONGEST).contains(&duration) => Ok(duration),
        Ok(_) => Err(format!(
            "must be from {} to 10 years",
            humantime::format_duration(at_least)
        )),
        Err(_) => Err("expected a duration such as 30s, 90m, 12h or 30d".into()),
    }
}

pub fn list<T>(item: impl Fn(&str) -> Parsed<T>) -> impl Fn(&str) -> Parsed<Vec<T>> {
    move |value| {
        let items = value.split(',').map(str::trim);
        items.filter(|text| !text.is_empty()).map(&item).collect()
    }
}

pub fn web_url(value: &str) -> Parsed<Url> {
    let url = Url::parse(value)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or("expected a URL that starts with https:// or http://")?;
    if !url.username().is_empty()
        || url.password().is_some()
        || url.query().is_some()
        || url.fragment().is_some()
    {
        return Err("must have no user, query or fragment".into());
    }
    // A URL's host may hold `*`, `;` or `$`, which no real one has and which nginx would act on.
    if let Some(name) = url.domain()
        && !name.trim_end_matches('.').split('.').all(is_label)
    {
        return Err("must name one host, in letters, digits, '.', '_' and '-'".into());
    }
    Ok(url)
}

pub fn origin(value: &str) -> Parsed<Url> {
    let url = web_url(value)?;
    if url.path() != "/" {
        return Err("must be an origin such as https://app.example.com, with no path".into());
    }
    Ok(url)
}

/// An origin as the `Origin` header gives it.
pub fn serialized_origin(value: &str) -> Parsed<String> {
    Ok(origin(value)?.origin().ascii_serialization())
}

pub fn file(path: impl AsRef<Path>) -> Parsed<Vec<u8>> {
    input::read_file(path, SizeLimit::USUAL)
        .map_err(|error| format!("cannot read the file: {error}"))
}

/// A host name in lower-case ASCII.
pub fn domain(value: &str) -> Parsed<String> {
    match url::Host::parse(value) {
        Ok(url::Host::Domain(domain)) if domain.split('.').all(is_label) => Ok(domain),
        _ => Err("expected a domain such as example.com, with no scheme or port".into()),
    }
}

pub fn is_label(label: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    !label.is_empty() && label.bytes().all(is_plain)
}

pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}
