//! Connections that live by what the operator's SQL functions say.

use super::*;

async fn start() -> Site {
    let builder = Stack::builder()
        .relayed()
        .set("VESTIBULE_MEMBER_FUNCTION", "public.member_role")
        .set("VESTIBULE_ROLE_FUNCTION", "public.user_role");
    let site = Site::with(builder).await;
    let functions = "
        create table public.roles as select 'editor' as in_room, 'user' as on_site;
        create function public.member_role(uuid, text, text) returns text
            language sql security definer return (select in_room from public.roles);
        create function public.user_role(uuid) returns text
            language sql security definer return (select on_site from public.roles)";
    site.stack.database.execute(functions).await;
    site
}

/// One by Ada's session, and one by her JWT.
async fn open_both(site: &Site, ada: &Visitor) -> [Pair; 2] {
    let standin = &site.stack.standin;
    let bearer = format!(
        "Bearer {}",
        standin.access_token(standin.find_user(ADA).unwrap().id)
    );
    [
        site.open_with("/room/", &[("cookie", &cookie(ada))]).await,
        site.open_with("/room/", &[("authorization", &bearer)])
            .await,
    ]
}

#[tokio::test]
async fn a_change_of_the_role_on_a_resource_closes_and_so_does_a_failing_function() {
    let site = start().await;
    let ada = site.stack.signed_in(ADA).await;
    let id = site.stack.standin.find_user(ADA).unwrap().id;
    for (change, role, reason) in [
        (
            "update roles set in_room = 'viewer'".to_owned(),
            "editor",
            "identity_changed",
        ),
        (
            format!("update roles set on_site = 'guest'; select vestibule.reload_user('{id}')"),
            "viewer",
            "identity_changed",
        ),
        (
            "revoke execute on function member_role from public".to_owned(),
            "viewer",
            "outage",
        ),
    ] {
        let pairs = open_both(&site, &ada).await;
        site.stack.database.execute(&change).await;
        for pair in pairs {
            assert_eq!(pair.header("x-resource-role"), Some(role));
            pair.assert_closed(RECONNECT, reason).await;
        }
    }
}

#[tokio::test]
async fn connections_stay_open_while_postgres_is_unavailable() {
    let site = start().await;
    let ada = site.stack.signed_in(ADA).await;
    let mut pairs = open_both(&site, &ada).await;
    site.stack.relay(0).cut();
    // Beyond the life of the functions' answers, and what a function that merely fails is given.
    tokio::time::sleep(Duration::from_secs(8)).await;
    assert_eq!(ada.get("/room/").await.status, 503);
    for pair in &mut pairs {
        pair.assert_open().await;
    }
}
