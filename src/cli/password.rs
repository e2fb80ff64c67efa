//! Passwords: those that the operator gives, and random ones.

use std::{io, io::IsTerminal};

use anyhow::{Context, ensure};
use secrecy::{ExposeSecret, SecretString, zeroize::Zeroizing};

use crate::{
    domain::token,
    infra::{input, input::SizeLimit, text_file},
};

const FEWEST_CHARACTERS: usize = 12;
const MOST_CHARACTERS: usize = 256;

/// 256 bits, in characters that need no quoting.
pub fn random() -> anyhow::Result<SecretString> {
    Ok(token::random::<32>()?.into())
}

#[derive(clap::Args)]
pub struct PasswordSource {
    /// Read the password from standard input instead of asking for it
    #[arg(long)]
    password_stdin: bool,
}

impl PasswordSource {
    pub fn read(&self) -> anyhow::Result<SecretString> {
        if self.password_stdin {
            return checked(piped()?);
        }
        ensure!(
            io::stdin().is_terminal(),
            "there is no terminal to ask on; use --password-stdin"
        );
        let password = checked(ask("New password: ")?)?;
        ensure!(
            ask("Once more: ")?.expose_secret() == password.expose_secret(),
            "the two passwords differ"
        );
        Ok(password)
    }
}

/// A secret that exists already: asked for on a terminal, and otherwise read from standard input.
pub fn existing(prompt: &str) -> anyhow::Result<SecretString> {
    match io::stdin().is_terminal() {
        true => ask(prompt),
        false => piped(),
    }
}

fn ask(prompt: &str) -> anyhow::Result<SecretString> {
    Ok(rpassword::prompt_password(prompt)
        .context("cannot read the password")?
        .into())
}

fn piped() -> anyhow::Result<SecretString> {
    let bytes = input::read(io::stdin(), SizeLimit::USUAL).context("cannot read standard input")?;
    let bytes = Zeroizing::new(bytes);
    Ok(Zeroizing::new(text_file::decode(&bytes))
        .trim_end_matches('\n')
        .into())
}

fn checked(password: SecretString) -> anyhow::Result<SecretString> {
    let text = password.expose_secret();
    ensure!(
        (FEWEST_CHARACTERS..=MOST_CHARACTERS).contains(&text.chars().count()),
        "a password needs {FEWEST_CHARACTERS} to {MOST_CHARACTERS} characters"
    );
    ensure!(
        !text.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER),
        "a password is one line of UTF-8 text, as the login form sends it"
    );
    Ok(password)
}
