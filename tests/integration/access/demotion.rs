//! `vestibule.reload_user`. Tokens last an hour here, so no scheduled refresh does its work for it.

use std::collections::BTreeSet;

use kit::{Request, Role, Stack, Visitor, eventually, from_every_worker};
use standin::Endpoint;

use super::{ADA, as_owner, bearing, guarding, log_ada_in, role_of, user, with_role_function};

const DEMOTE: &str = "update profiles set role = 'viewer'";

fn ask(stack: &Stack, instance: usize, visitor: &Visitor) -> Request {
    stack.instances[instance].check(visitor, "role=admin")
}

async fn status_on(stack: &Stack, instance: usize, visitor: &Visitor) -> u16 {
    ask(stack, instance, visitor).await.status
}

async fn statuses_on(stack: &Stack, instance: usize, visitor: &Visitor) -> BTreeSet<u16> {
    let replies = from_every_worker(|| ask(stack, instance, visitor)).await;
    replies.iter().map(|reply| reply.status).collect()
}

async fn assert_admitted_on_both(stack: &Stack, visitor: &Visitor) {
    for instance in 0..2 {
        assert_eq!(statuses_on(stack, instance, visitor).await, [200].into());
    }
}

/// The notification takes a moment, in which the old role stands. Nothing else may come between.
async fn assert_demoted_on_both(stack: &Stack, visitor: &Visitor) {
    for instance in 0..2 {
        let has_heard = async || !statuses_on(stack, instance, visitor).await.contains(&200);
        eventually("the instance hears of the demotion", has_heard).await;
        assert_eq!(statuses_on(stack, instance, visitor).await, [403].into());
    }
}

#[tokio::test]
async fn a_demotion_reaches_every_session_on_every_instance() {
    let (stack, _) = with_role_function(guarding(&[]).instances(2)).await;
    let devices = [log_ada_in(&stack).await, log_ada_in(&stack).await];
    let bob = stack.signed_in("bob@example.com").await;
    for device in &devices {
        assert_admitted_on_both(&stack, device).await;
    }
    as_owner(&stack, DEMOTE).await;
    for device in &devices {
        assert_demoted_on_both(&stack, device).await;
    }
    assert_eq!(role_of(&bob).await, "viewer");
    assert_eq!(stack.standin.count(Endpoint::Refresh), devices.len());
}

#[tokio::test]
async fn deleting_a_profile_demotes_too() {
    let (stack, _) = with_role_function(guarding(&[]).instances(2)).await;
    let ada = log_ada_in(&stack).await;
    assert_admitted_on_both(&stack, &ada).await;
    as_owner(&stack, "delete from profiles").await;
    assert_demoted_on_both(&stack, &ada).await;
}

#[tokio::test]
async fn a_refresh_that_read_the_old_role_does_not_bring_it_back() {
    let stack = guarding(&[]).instances(2).start().await;
    let account = user(ADA, "admin");
    let (id, ada) = (account.id, stack.signed_in_as(account).await);
    let reload = format!("select vestibule.reload_user('{id}')");

    let old_role = stack.standin.hold_after(Endpoint::Refresh);
    as_owner(&stack, &reload).await;
    let demote = async {
        old_role.arrived().await;
        let change = |user: &mut standin::User| user.app_metadata["role"] = "viewer".into();
        stack.standin.edit_user(id, change);
        as_owner(&stack, &reload).await;
        old_role.release();
    };
    let (waiting, ()) = tokio::join!(status_on(&stack, 0, &ada), demote);
    assert_eq!(waiting, 403);
    assert_eq!(status_on(&stack, 1, &ada).await, 403);
}

#[tokio::test]
async fn a_login_that_read_the_old_role_never_passes_with_it() {
    let stack = guarding(&[]).instances(2).start().await;
    let id = stack.standin.add_user(user(ADA, "admin"));

    let old_role = stack.standin.hold_after(Endpoint::Password);
    let demote = async {
        old_role.arrived().await;
        let change = |user: &mut standin::User| user.app_metadata["role"] = "viewer".into();
        stack.standin.edit_user(id, change);
        as_owner(&stack, &format!("select vestibule.reload_user('{id}')")).await;
        old_role.release();
    };
    let (ada, ()) = tokio::join!(log_ada_in(&stack), demote);
    for instance in 0..2 {
        assert_eq!(status_on(&stack, instance, &ada).await, 403);
    }
}

#[tokio::test]
async fn a_login_during_the_demoting_transaction_is_demoted_at_its_commit() {
    let (stack, _) = with_role_function(guarding(&[]).instances(2)).await;
    let owner = stack.database.connect(Role::Owner).await;
    let begin = format!("begin; {DEMOTE}");
    owner.batch_execute(&begin).await.unwrap();
    let ada = log_ada_in(&stack).await;
    assert_admitted_on_both(&stack, &ada).await;
    owner.batch_execute("commit").await.unwrap();
    assert_demoted_on_both(&stack, &ada).await;
}

#[tokio::test]
async fn a_cached_jwt_does_not_keep_a_role_that_the_function_took_away() {
    let (stack, ada) = with_role_function(guarding(&["jwt,role=admin"])).await;
    let (visitor, jwt) = (stack.visitor(), stack.standin.access_token(ada));
    let status = async || bearing(&visitor, "jwt,role=admin", &jwt).await.status;
    assert_eq!(status().await, 200);
    as_owner(&stack, DEMOTE).await;
    eventually("the JWT is demoted", async || status().await == 403).await;
}
