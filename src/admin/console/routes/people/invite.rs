//! Inviting: the form, its preview, and the start of the sending.

use std::time::Duration;

use actix_web::http::StatusCode;
use askama::Template;
use uuid::Uuid;

use super::{choices, choices::RoleChoices, list::WithoutKey};
use crate::{
    admin::{
        actions::{ActionError, AddressList, Assignment, BadList, Invitation, MOST_ADDRESSES},
        console::{
            console_url::ConsoleUrl,
            page::{ConsolePage, ConsoleReply, redirect, show},
            problem::ConsoleProblem,
            submission::ConsoleSubmission,
            words,
        },
    },
    domain::{identity::groups::in_words, keyring},
    web,
    web::Fields,
};

/// How long the response waits for the batch. A short list is done by then, so its report needs no
/// reload.
const PATIENCE: Duration = Duration::from_secs(4);
/// How many bad lines are shown.
const MOST_SHOWN: usize = 100;

#[derive(Template)]
#[template(path = "admin/console/templates/invite.html")]
struct FormPage<'a> {
    page: &'a ConsolePage,
    fields: &'a Fields,
    choices: RoleChoices,
    no_role: Option<ActionError>,
    no_groups: Option<ActionError>,
    bad_list: Option<BadList>,
    mistake: Option<ActionError>,
}

#[derive(Template)]
#[template(path = "admin/console/templates/invite_preview.html")]
struct PreviewPage<'a> {
    page: &'a ConsolePage,
    pasted: &'a str,
    list: AddressList,
    invitation: Invitation,
    batch: Uuid,
}

impl<'a> FormPage<'a> {
    fn new(page: &'a ConsolePage, fields: &'a Fields) -> Self {
        let (actions, role) = (page.actions(), choices::role(fields).unwrap_or_default());
        Self {
            page,
            fields,
            choices: RoleChoices::new(page, &actions, &role, &choices::groups(fields, &[])),
            no_role: actions.place_of_role().err(),
            no_groups: actions.place_of_groups().err(),
            bad_list: None,
            mistake: None,
        }
    }
}

pub async fn form(page: ConsolePage) -> ConsoleReply {
    match page.actions().has_admin_key() {
        true => show(&FormPage::new(&page, &Fields::default())),
        false => show(&WithoutKey { page: &page }),
    }
}

/// Only the preview has the field `batch`, on the button that sends.
pub async fn submit(
    page: ConsolePage,
    ConsoleSubmission(fields): ConsoleSubmission,
) -> ConsoleReply {
    let mut form = FormPage::new(&page, &fields);
    if fields.is_ticked("change") {
        return show(&form);
    }
    let (actions, pasted) = (page.actions(), fields.typed("list"));
    let invitation = Invitation {
        assignment: Assignment {
            role: choices::role(&fields),
            groups: Some(choices::groups(&fields, &[])).filter(|groups| !groups.is_empty()),
        },
        again: fields.is_ticked("again"),
    };
    let list = actions.read_list(pasted);
    let (list, inviter) = match (list, actions.inviter(invitation).await) {
        (Ok(list), Ok(inviter)) => (list, inviter),
        (list, inviter) => {
            (form.bad_list, form.mistake) = (list.err(), inviter.err());
            let status = match form.mistake {
                Some(ActionError::Outage(ref outage)) => {
                    tracing::error!("{outage}");
                    StatusCode::SERVICE_UNAVAILABLE
                }
                _ => StatusCode::UNPROCESSABLE_ENTITY,
            };
            return Ok(web::html(status, &form));
        }
    };
    let Some(id) = fields.text("batch")? else {
        return show(&PreviewPage {
            page: &page,
            pasted,
            list,
            invitation: inviter.invitation,
            batch: uuid::Builder::from_random_bytes(keyring::random()?).into_uuid(),
        });
    };
    let id = id.parse().map_err(|_| ConsoleProblem::Malformed)?;
    let batches = &page.console.batches;
    let batch = batches.start(id, page.admin.id, list.emails, inviter);
    _ = tokio::time::timeout(PATIENCE, batch.done.cancelled()).await;
    redirect(&ConsoleUrl::to("/people/invitations").with("id", id))
}
