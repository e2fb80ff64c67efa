//! The groups that the operator gives a user or an API token.

use crate::domain::identity::{groups, groups::TooManyGroups};

/// The groups of a new account or token.
#[derive(clap::Args)]
pub struct InitialGroups {
    /// The groups, for group= and X-User-Groups; repeat this, or separate them by commas
    #[arg(long, value_name = "GROUP", value_delimiter = ',', value_parser = name)]
    group: Vec<String>,
}

/// The groups that replace those of an account or a token.
#[derive(clap::Args)]
pub struct ReplacementGroups {
    /// All groups from now on, separated by spaces or commas
    #[arg(required_unless_present = "none", value_delimiter = ',', value_parser = name)]
    groups: Vec<String>,
    /// No group at all
    #[arg(long, conflicts_with = "groups")]
    none: bool,
}

impl InitialGroups {
    pub fn checked(self) -> Result<Vec<String>, TooManyGroups> {
        checked(self.group)
    }
}

impl ReplacementGroups {
    pub fn checked(self) -> Result<Vec<String>, TooManyGroups> {
        checked(self.groups)
    }
}

fn checked(names: Vec<String>) -> Result<Vec<String>, TooManyGroups> {
    let names = groups::distinct(names);
    groups::check_limits(&names).map(|()| names)
}

fn name(value: &str) -> Result<String, &'static str> {
    let name = value.trim();
    if name.is_empty() || name.contains(char::is_control) {
        return Err("a group needs a name, without control characters");
    }
    Ok(name.to_owned())
}
