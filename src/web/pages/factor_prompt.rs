//! The part of a form that asks for one second factor, with a button for each of the user's others.

use uuid::Uuid;

use super::page::Page;
use crate::{
    domain::factor_kind::FactorKind,
    infra::{clock, supabase::Factor},
};

/// Whoever has only the password learns no more of a number than this many digits.
const SHOWN_DIGITS: usize = 3;

pub struct FactorPrompt {
    pub chosen: Factor,
    factors: Vec<Factor>,
    /// The phone to which a code was texted at this browser's request.
    texted: Option<Uuid>,
}

pub struct Choice {
    pub factor: Uuid,
    pub label: String,
}

impl FactorPrompt {
    /// Asks for the factor `wanted`, else for a code that is on its way, else for the one that was
    /// tried last. `None` without factors.
    pub fn new(page: &Page, factors: &[Factor], wanted: &str) -> Option<Self> {
        let cookie = page.login_cookie();
        let text = cookie.challenge(FactorKind::Phone, clock::now());
        let texted = text.map(|challenge| challenge.factor);
        let find = |id| factors.iter().find(|factor| Some(factor.id) == id);
        let latest = factors.iter().max_by_key(|it| &it.last_challenged_at);
        let chosen = find(wanted.parse().ok()).or(find(texted)).or(latest)?;
        Some(Self {
            chosen: chosen.clone(),
            factors: factors.to_vec(),
            texted,
        })
    }

    pub fn is_key(&self) -> bool {
        self.chosen.kind == FactorKind::WebAuthn
    }

    pub fn is_phone(&self) -> bool {
        self.chosen.kind == FactorKind::Phone
    }

    /// There is nothing to type until the visitor has asked for a text.
    pub fn needs_text(&self) -> bool {
        self.is_phone() && self.texted != Some(self.chosen.id)
    }

    pub fn number(&self) -> String {
        shown_number(&self.chosen)
    }

    /// The apps to pick from, if an app is asked for and there are several.
    pub fn apps(&self) -> Option<Vec<&Factor>> {
        let apps: Vec<_> = self.of_kind(FactorKind::Totp).collect();
        (self.chosen.kind == FactorKind::Totp && apps.len() > 1).then_some(apps)
    }

    /// The chosen phone comes first. Any of the user's keys can answer for another, so all of them
    /// are one choice.
    pub fn choices(&self, page: &Page) -> Vec<Choice> {
        let other = |kind| self.of_kind(kind).find(|_| kind != self.chosen.kind);
        let phones = self.of_kind(FactorKind::Phone);
        let factors = (self.is_phone().then_some(&self.chosen).into_iter())
            .chain(other(FactorKind::WebAuthn))
            .chain(other(FactorKind::Totp))
            .chain(phones.filter(|phone| phone.id != self.chosen.id));
        let choice = |factor: &Factor| Choice {
            factor: factor.id,
            label: match factor.kind {
                FactorKind::Totp => page.say("mfa-use-app"),
                FactorKind::WebAuthn => page.say("mfa-use-key"),
                FactorKind::Phone if factor.id == self.chosen.id && !self.needs_text() => {
                    page.say("mfa-send-again")
                }
                FactorKind::Phone => page.say_with("mfa-send-text", "number", shown_number(factor)),
            },
        };
        factors.map(choice).collect()
    }

    fn of_kind(&self, kind: FactorKind) -> impl Iterator<Item = &Factor> {
        self.factors.iter().filter(move |it| it.kind == kind)
    }
}

/// A number that is being enrolled is shown whole, so that its owner can spot a slip.
fn shown_number(phone: &Factor) -> String {
    let digits = phone.number();
    if !phone.is_verified() {
        return format!("+{digits}");
    }
    let end = digits.get(digits.len().saturating_sub(SHOWN_DIGITS)..);
    format!("•••{}", end.unwrap_or_default())
}

/// The name of a kind of factor, in the page's language.
pub fn label(page: &Page, kind: FactorKind) -> String {
    match kind {
        FactorKind::Totp => page.say("mfa-authenticator"),
        FactorKind::WebAuthn => page.say("mfa-security-key"),
        FactorKind::Phone => page.say("mfa-phone"),
    }
}

pub fn set_up_label(page: &Page, kind: FactorKind) -> String {
    match kind {
        FactorKind::Totp => page.say("mfa-set-up"),
        FactorKind::WebAuthn => page.say("mfa-set-up-key"),
        FactorKind::Phone => page.say("mfa-set-up-phone"),
    }
}
