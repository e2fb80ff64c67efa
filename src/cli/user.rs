//! `vestibule user`

use std::{io, path::Path};

use anyhow::{Context, ensure};

use super::{
    database, groups,
    password::PasswordSource,
    print::{OutputFormat, say, time},
};
use crate::{
    admin::db::{AdminDb, LocalAccountRow},
    auth::{local_accounts, local_accounts::Record},
    domain::{
        email::Email, identity::groups::in_words, keyring, keyring::Keyring, token::Encrypted,
    },
    infra::{
        config,
        output::{escaped, progress},
    },
};

#[derive(clap::Subcommand)]
pub enum UserCommand {
    /// Add an account
    Add {
        #[arg(value_parser = email)]
        email: Email,
        /// What the app gets as X-User-Role
        #[arg(long, value_parser = config::role)]
        role: String,
        #[command(flatten)]
        groups: groups::InitialGroups,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Set an account's password, and end its sessions
    Passwd {
        #[arg(value_parser = email)]
        email: Email,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Set an account's groups, and end its sessions
    Groups {
        #[arg(value_parser = email)]
        email: Email,
        #[command(flatten)]
        groups: groups::ReplacementGroups,
    },
    /// List the accounts
    List(OutputFormat),
    /// Remove an account, and end its sessions
    Remove {
        #[arg(value_parser = email)]
        email: Email,
    },
    /// Encrypt every account under VESTIBULE_SECRET, so that an older secret can be retired
    Reseal,
}

fn email(value: &str) -> Result<Email, &'static str> {
    Email::parse(value).ok_or("expected a mail address")
}

pub async fn run(command: UserCommand, env_file: Option<&Path>) -> anyhow::Result<()> {
    let store = async || AccountStore::open(env_file).await;
    match command {
        UserCommand::Add {
            email,
            role,
            groups,
            password,
        } => {
            let (email, groups) = (email.as_str(), groups.checked()?);
            store().await?.add(email, role, groups, &password).await
        }
        UserCommand::Passwd { email, password } => {
            store().await?.set_password(email.as_str(), &password).await
        }
        UserCommand::Groups { email, groups } => {
            let groups = groups.checked()?;
            store().await?.set_groups(email.as_str(), groups).await
        }
        UserCommand::List(format) => store().await?.list(&format).await,
        UserCommand::Remove { email } => {
            remove(&database::as_admin(env_file).await?, email.as_str()).await
        }
        UserCommand::Reseal => store().await?.reencrypt().await,
    }
}

async fn remove(db: &AdminDb, email: &str) -> anyhow::Result<()> {
    ensure!(db.remove_local_account(email).await?, no_account(email));
    say(&format!("Removed {email} and ended its sessions."))
}

/// The local accounts, and the keys that decrypt them.
struct AccountStore {
    db: AdminDb,
    keyring: Keyring,
}

impl AccountStore {
    async fn open(env_file: Option<&Path>) -> anyhow::Result<Self> {
        let (url, keyring) = database::url_and_keyring(env_file)?;
        let db = database::connect(&url).await?;
        Ok(Self { db, keyring })
    }

    async fn add(
        &self,
        email: &str,
        role: String,
        groups: Vec<String>,
        password: &PasswordSource,
    ) -> anyhow::Result<()> {
        let record = Record {
            id: uuid::Builder::from_random_bytes(keyring::random()?).into_uuid(),
            role,
            groups,
            password_hash: local_accounts::hash(&password.read()?)?,
        };
        let encrypted = record.encrypt(email, &self.keyring)?;
        let (id, role, groups) = (record.id, &record.role, &record.groups);
        let is_added = self
            .db
            .add_local_account(id, email, role, groups, &encrypted);
        ensure!(
            is_added.await?,
            "{} has an account; `vestibule user passwd` sets its password",
            escaped(email)
        );
        say(&format!(
            "Added {email} with the role {role} and the id {id}."
        ))
    }

    async fn set_password(&self, email: &str, password: &PasswordSource) -> anyhow::Result<()> {
        let (row, mut record) = self.find(email).await?;
        record.password_hash = local_accounts::hash(&password.read()?)?;
        self.replace(&row, &record, true).await?;
        say(&format!(
            "Set the password of {email} and ended its sessions."
        ))
    }

    async fn set_groups(&self, email: &str, groups: Vec<String>) -> anyhow::Result<()> {
        let (row, record) = self.find(email).await?;
        let record = Record { groups, ..record };
        let (groups, encrypted) = (&record.groups, record.encrypt(email, &self.keyring)?);
        let is_set = self.db.set_local_account_groups(&row, &encrypted, groups);
        ensure!(is_set.await?, changed_meanwhile(email));
        let groups = in_words(groups);
        say(&format!(
            "Ended the sessions of {email}, which is now in {groups}."
        ))
    }

    async fn list(&self, format: &OutputFormat) -> anyhow::Result<()> {
        let rows = self.db.list_local_accounts().await?.into_iter().map(|row| {
            let record = self.record(&row);
            let usable = record.is_some();
            let (id, role, groups) = record.map_or((row.id, row.role, Vec::new()), |record| {
                (record.id, record.role, record.groups)
            });
            [
                row.email.into(),
                role.into(),
                id.to_string().into(),
                time(row.created_at),
                usable.into(),
                groups.into(),
            ]
        });
        let columns = ["email", "role", "id", "created_at", "usable", "groups"];
        Ok(format.print(columns, rows)?)
    }

    async fn reencrypt(&self) -> anyhow::Result<()> {
        let mut left = Vec::new();
        for row in self.db.list_local_accounts().await? {
            match self.record(&row) {
                Some(record) => {
                    self.replace(&row, &record, false).await?;
                    let done = format!("Resealed {} with the role {}.", row.email, record.role);
                    progress(io::stdout(), &done);
                }
                None => left.push(row.email),
            }
        }
        ensure!(left.is_empty(), unusable(&left.join(", ")));
        say("Every account is encrypted under VESTIBULE_SECRET.")
    }

    async fn find(&self, email: &str) -> anyhow::Result<(LocalAccountRow, Record)> {
        let row = self.db.find_local_account(email).await?;
        let row = row.with_context(|| no_account(email))?;
        // The unencrypted role is never used: anyone who can write the table could have set it.
        let record = self.record(&row).with_context(|| unusable(email))?;
        Ok((row, record))
    }

    fn record(&self, row: &LocalAccountRow) -> Option<Record> {
        Record::decrypt(&row.encrypted, &row.email, &self.keyring)
    }

    async fn replace(
        &self,
        row: &LocalAccountRow,
        record: &Record,
        new_password: bool,
    ) -> anyhow::Result<()> {
        let encrypted = record.encrypt(&row.email, &self.keyring)?;
        let is_replaced = self.db.replace_local_account(row, &encrypted, new_password);
        ensure!(is_replaced.await?, changed_meanwhile(&row.email));
        Ok(())
    }
}

fn no_account(email: &str) -> String {
    format!("there is no local account {}", escaped(email))
}

fn changed_meanwhile(email: &str) -> String {
    format!("{} was changed meanwhile; try again", escaped(email))
}

fn unusable(emails: &str) -> String {
    format!(
        "none of the secrets opens {}; list the right one in VESTIBULE_ACCEPTED_SECRETS, or remove the account and add it again",
        escaped(emails)
    )
}
