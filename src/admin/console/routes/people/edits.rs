//! Changing one user: their role, groups, ban and second factors.

use actix_web::{http::StatusCode, web::Path};
use askama::Template;
use serde::Deserialize;

use super::{choices, choices::RoleChoices};
use crate::{
    admin::{
        actions::{AccountStatus, ActionError, Assignment, Edit, Profile},
        console::{
            confirmation::Confirmation,
            page::{ConsolePage, ConsoleReply},
            problem::ConsoleProblem,
            submission::ConsoleSubmission,
            words,
        },
        db::UserRef,
        supabase::AdminError,
    },
    domain::outage::Outage,
    web,
};

const FACTOR_GONE: &str = "It has been removed already.";

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EditKind {
    Role,
    Groups,
    Ban,
    Unban,
    RemoveFactor,
}

impl EditKind {
    fn edit(
        self,
        page: &ConsolePage,
        role: &str,
        groups: Vec<String>,
    ) -> Result<Edit, ConsoleProblem> {
        let assign = |role, groups| Edit::Assign(Assignment { role, groups });
        Ok(match self {
            Self::Role => assign(Some(role.to_owned()), None),
            Self::Groups => assign(None, Some(groups)),
            Self::Ban => Edit::Ban,
            Self::Unban => Edit::Unban,
            Self::RemoveFactor => Edit::RemoveFactor(page.id("factor")?),
        })
    }

    /// The question, the consequence, the button's label, and the message that is shown afterwards.
    fn words(self) -> [&'static str; 4] {
        match self {
            Self::Role => [
                "Give this user another role?",
                "It holds at once, also where they are signed in.",
                "Set the role",
                "The role has been set.",
            ],
            Self::Groups => [
                "Change this user's groups?",
                "They hold at once, also where the user is signed in.",
                "Set the groups",
                "The groups have been set.",
            ],
            Self::Ban => [
                "Ban this user?",
                "All their sessions and personal tokens end at once, and they cannot sign in until the ban is lifted.",
                "Ban",
                "They have been banned.",
            ],
            Self::Unban => [
                "Lift this ban?",
                "They can sign in again, with the role and groups that they had.",
                "Lift the ban",
                "The ban has been lifted.",
            ],
            Self::RemoveFactor => [
                "Remove this second factor?",
                "First make sure that it is really they who ask: without a second factor, their password is \
                 enough to sign in. All their sessions and personal tokens end at once.",
                "Remove the second factor",
                "The second factor has been removed.",
            ],
        }
    }
}

/// A confirmation that has a field.
#[derive(Template)]
#[template(path = "admin/console/templates/person_edit.html")]
struct EditPage<'a> {
    page: &'a ConsolePage,
    asked: Confirmation,
    what: EditKind,
    choices: RoleChoices,
    mistake: Option<ActionError>,
}

fn confirmation(what: EditKind, user: &Profile) -> Confirmation {
    let [question, consequence, button, _] = what.words();
    Confirmation {
        question,
        consequence,
        facts: vec![("User", words::user(&user.email, user.id))],
        button,
    }
}

fn form(
    page: &ConsolePage,
    what: EditKind,
    user: &Profile,
    mistake: Option<ActionError>,
) -> ConsoleReply {
    let role = user.role.as_deref().unwrap_or_default();
    let groups = user.groups.as_deref().unwrap_or_default();
    let mut choices = RoleChoices::new(page, &page.actions(), role, groups);
    let status = match mistake {
        Some(_) => StatusCode::UNPROCESSABLE_ENTITY,
        None => {
            // The current role must be in the list: in the text field it would override whatever is
            // picked.
            choices.offer(role);
            StatusCode::OK
        }
    };
    let form = EditPage {
        page,
        asked: confirmation(what, user),
        what,
        choices,
        mistake,
    };
    Ok(web::html(status, &form))
}

pub async fn confirm(page: ConsolePage, what: Path<EditKind>) -> ConsoleReply {
    // Every admin may grant their own role, so this fails only for who the user is.
    let edit = what.edit(&page, &page.admin.role, Vec::new())?;
    let who = UserRef::Id(page.id("id")?);
    let user = page.actions().dry_run_edit(&who, &edit).await?;
    let mut asked = confirmation(*what, &user);
    // Back leads here after the change has been made.
    let is_banned = user.status == AccountStatus::Banned;
    match edit {
        Edit::Assign(_) => return form(&page, *what, &user, None),
        Edit::RemoveFactor(id) => match user.factors.iter().find(|factor| factor.id == id) {
            Some(factor) => asked.facts.push(("Second factor", words::factor(factor))),
            None => return page.done(FACTOR_GONE),
        },
        Edit::Ban if is_banned => return page.done("They are banned already."),
        Edit::Unban if !is_banned => return page.done("They are not banned."),
        Edit::Ban | Edit::Unban => {}
    }
    asked.ask(&page)
}

pub async fn apply(
    page: ConsolePage,
    what: Path<EditKind>,
    ConsoleSubmission(fields): ConsoleSubmission,
) -> ConsoleReply {
    let (actions, who) = (page.actions(), UserRef::Id(page.id("id")?));
    let mut user = actions.profile(&who).await?;
    let role = choices::role(&fields).unwrap_or_default();
    let groups = choices::groups(&fields, user.groups.as_deref().unwrap_or_default());
    let edit = what.edit(&page, &role, groups.clone())?;
    // The edit runs as its own task, so that a browser that disconnects cannot separate a change from
    // its audit row.
    let outcome = actix_web::rt::spawn(async move { actions.edit(&who, &edit).await });
    let [.., done] = what.words();
    match outcome.await.map_err(Outage::internal)? {
        Ok(remark) => page.done(&format!("{done}{remark}")),
        // This is the second request of a double click.
        Err(ActionError::Supabase(AdminError::NoSuchFactor)) => page.done(FACTOR_GONE),
        Err(mistake @ ActionError::Invalid(_)) => {
            (user.role, user.groups) = (Some(role), Some(groups));
            form(&page, *what, &user, Some(mistake))
        }
        Err(error) => Err(error.into()),
    }
}
