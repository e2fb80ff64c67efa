//! `vestibule people invite`

use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail, ensure};

use crate::{
    admin::actions::{Actions, Assignment, BadList, Invitation},
    cli::{
        groups,
        print::{OutputFormat, note, text},
    },
    infra::{config, input, input::SizeLimit, output::escaped, text_file},
};

#[derive(clap::Args)]
pub struct InviteOptions {
    /// Their email addresses
    #[arg(
        value_name = "EMAIL",
        required_unless_present = "file",
        conflicts_with = "file"
    )]
    emails: Vec<String>,
    /// Take them from a list, as a spreadsheet or a mail program gives it (- for standard input)
    #[arg(long)]
    file: Option<PathBuf>,
    /// The role of each
    #[arg(long, value_parser = config::role)]
    role: Option<String>,
    #[command(flatten)]
    groups: groups::InitialGroups,
    /// Send a new mail also to those who have not accepted an earlier one
    #[arg(long)]
    again: bool,
    /// Only show the email addresses that were read
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    format: OutputFormat,
}

pub async fn run(actions: Actions, options: InviteOptions) -> anyhow::Result<()> {
    let pasted = match &options.file {
        Some(file) => read(file).with_context(|| format!("cannot read {}", file.display()))?,
        None => options.emails.join("\n"),
    };
    let list = match actions.read_list(&pasted) {
        Err(ref bad @ BadList::Lines(ref lines)) => {
            let lines = lines
                .iter()
                .map(|line| escaped(&line.to_string().replace('\t', " ")));
            bail!("{bad}\n  {}", lines.collect::<Vec<_>>().join("\n  "));
        }
        list => list?,
    };
    if let Some(line) = list.heading {
        note(&format!(
            "The text up to line {line} is taken for a heading."
        ));
    }
    let invitation = Invitation {
        assignment: Assignment {
            role: options.role,
            groups: Some(options.groups.checked()?).filter(|groups| !groups.is_empty()),
        },
        again: options.again,
    };
    let emails = &list.emails;
    let mut inviter = actions.inviter(invitation).await?;
    if options.dry_run {
        let rows = emails.iter().map(|email| [email.as_str().into()]);
        return Ok(options.format.print(["email"], rows)?);
    }

    let (mut rows, mut left) = (Vec::new(), 0);
    for (email, number) in emails.iter().zip(1..) {
        let (outcome, error) = inviter.invite(email).await;
        // Each step is shown, so that the operator knows how far an interrupted run got.
        let step = format!("{number}/{} {}: {outcome}", emails.len(), email.as_str());
        note(&step);
        left += usize::from(!outcome.is_settled());
        rows.push([email.as_str().into(), text(outcome), error.map(text).into()]);
    }
    let printed = options.format.print(["email", "outcome", "reason"], rows);
    let advice = match options.again {
        true => "give only those the next time",
        false => "it is safe to send the same list again",
    };
    ensure!(left == 0, "{left} of {} are left; {advice}", emails.len());
    Ok(printed?)
}

fn read(file: &Path) -> io::Result<String> {
    let bytes = match file == Path::new("-") {
        true => input::read(io::stdin(), SizeLimit::PEOPLE)?,
        false => input::read_file(file, SizeLimit::PEOPLE)?,
    };
    Ok(text_file::decode(&bytes))
}
