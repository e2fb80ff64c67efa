//! Who gets the first answer when a form is sent again, and who does not.
//!
//! A copy of a visitor stands for the browser that dropped the first answer and its cookies.

use kit::{Cli, Reply, Role, Stack, Visitor, eventually};
use standin::{Endpoint, Fault};

use super::{Form, PASSWORD, World, assert_says, known_as, open, send};

/// Ada, and her visitor on the page of a mailed link.
async fn at_the_button(world: &World) -> (String, Visitor, Reply) {
    let (ada, visitor) = (world.add_user().await, world.stack.visitor());
    let mail = world.mail_from(&visitor, "/auth/magic", &ada).await;
    let page = open(&visitor, &world.shipped_link(&mail)).await;
    (ada, visitor, page)
}

fn press(page: &Reply, visitor: &Visitor) -> kit::Request {
    send(page, visitor, "/auth/confirm", &[])
}

async fn at_the_login(world: &World) -> (String, Visitor, Form) {
    let visitor = world.stack.visitor();
    let form = Form::open(&visitor, "/auth/login").await;
    (world.add_user().await, visitor, form)
}

#[tokio::test]
async fn simultaneous_and_later_duplicates_share_one_session_and_another_browser_gets_none() {
    let world = World::start(Stack::builder().instances(2)).await;
    let (ada, visitor, page) = at_the_button(&world).await;
    let [one, two, late] = [(); 3].map(|()| visitor.copy());

    let (first, second) = tokio::join!(press(&page, &one), press(&page, &two));
    first.expect(303);
    second.expect(303);
    press(&page, &late).await.expect(303);
    // This one has the answer, and clicks again while the app is still loading.
    press(&page, &one).await.expect(303);

    for duplicate in [&two, &late] {
        assert_eq!(duplicate.session_cookie(), one.session_cookie());
    }
    assert_eq!(known_as(&late).await, Some(ada));
    assert_eq!(world.audited("event like 'login%'").await, 1);

    let other = world.stack.visitor();
    open(&other, "/auth/login").await;
    press(&page, &other).await.expect(400);
    assert_eq!(other.session_cookie(), None);
}

#[tokio::test]
async fn a_callback_can_be_opened_twice() {
    let world = World::start(Stack::builder().instances(2)).await;
    let (ada, visitor) = (world.new_address(), world.stack.visitor());
    let start = "/auth/oauth/keycloak";
    let callback = world.callback_from_provider(&visitor, start, &ada).await;

    visitor.copy().navigate(&callback).await.expect(303);
    visitor.navigate(&callback).await.expect(303);

    assert_eq!(known_as(&visitor).await, Some(ada));
    assert_eq!(world.audited("event like 'login%'").await, 1);
}

#[tokio::test]
async fn a_duplicate_waits_for_a_slow_first_request_whose_connection_is_gone() {
    let world = World::on_standin(Stack::builder().instances(2)).await;
    let (ada, visitor, page) = at_the_button(&world).await;
    let gate = world.stack.standin.hold_after(Endpoint::Verify);
    let first = tokio::spawn(press(&page, &visitor).into_future());
    gate.arrived().await;
    first.abort();

    let second = tokio::spawn(press(&page, &visitor).into_future());
    let database = &world.stack.database;
    let renewals = database.calls("keep_submission");
    eventually("the claim is renewed", async || {
        database.calls("keep_submission") > renewals
    })
    .await;
    gate.release();

    second.await.unwrap().expect(303);
    assert_eq!(known_as(&visitor).await, Some(ada));
    assert_eq!(world.stack.standin.count(Endpoint::Verify), 1);
}

#[tokio::test]
async fn a_late_duplicate_undoes_no_logout_and_a_new_login_is_a_new_session() {
    let world = World::start(Stack::builder()).await;
    let (ada, visitor, form) = at_the_login(&world).await;
    let late = visitor.copy();
    form.submit(&visitor, &ada, PASSWORD).await.expect(303);
    let first = visitor.session_cookie();
    visitor.logout().await;

    form.submit(&late, &ada, PASSWORD).await.expect(401);
    assert_eq!(late.session_cookie(), None);
    assert_eq!(world.stack.database.count("vestibule.sessions").await, 0);

    form.submit(&visitor, &ada, PASSWORD).await.expect(303);
    assert_ne!(visitor.session_cookie(), first);
    assert_eq!(known_as(&visitor).await, Some(ada));
}

#[tokio::test]
async fn the_next_user_of_the_browser_does_not_get_the_last_ones_key() {
    let world = World::start(Stack::builder()).await;
    let (ada, visitor, form) = at_the_login(&world).await;
    let mut keys = Vec::new();
    for user in [ada, world.add_user().await] {
        form.submit(&visitor, &user, PASSWORD).await.expect(303);
        let page = open(&visitor, "/auth/mfa").await;
        let enrolment = send(&page, &visitor, "/auth/mfa/enrol", &[]);
        keys.push(Form(enrolment.await.expect(200)).value("secret"));
    }
    assert_ne!(keys[0], keys[1]);
}

#[tokio::test]
async fn a_refusal_is_replayed_only_to_a_browser_that_missed_it_and_an_outage_never() {
    let world = World::on_standin(Stack::builder()).await;
    let (ada, visitor, form) = at_the_login(&world).await;
    let standin = &world.stack.standin;

    form.submit(&visitor.copy(), &ada, "wrong")
        .await
        .expect(401);
    let again = form.submit(&visitor, &ada, "wrong").await.expect(401);
    assert_says(&again, "password is wrong");
    assert_eq!(standin.count(Endpoint::Password), 1);
    form.submit(&visitor, &ada, "wrong").await.expect(401);
    assert_eq!(standin.count(Endpoint::Password), 2);

    standin.fail_once(Endpoint::Password, Fault::Html(502));
    form.submit(&visitor.copy(), &ada, PASSWORD)
        .await
        .expect(503);
    form.submit(&visitor, &ada, PASSWORD).await.expect(303);
}

#[tokio::test]
async fn a_killed_instance_does_not_keep_its_claim() {
    let world = World::on_standin(Stack::builder().instances(2)).await;
    let (ada, visitor, form) = at_the_login(&world).await;
    let doomed = &world.stack.instances[0];
    let gate = world.stack.standin.hold_before(Endpoint::Password);
    let first = form.submit(&visitor.at(&doomed.url("")), &ada, PASSWORD);
    let first = tokio::spawn(first.try_send());
    gate.arrived().await;
    doomed.kill().await;
    assert!(first.await.unwrap().is_err());

    form.submit(&visitor, &ada, PASSWORD).await.expect(303);

    assert_eq!(known_as(&visitor).await, Some(ada));
}

#[tokio::test]
async fn a_silent_postgres_is_waited_for_once_and_the_button_is_offered_again() {
    let builder = Stack::builder().set("VESTIBULE_LOG_LEVEL", "trace");
    let world = World::on_standin(builder.relayed()).await;
    let (ada, visitor, page) = at_the_button(&world).await;
    let bob = world.add_user().await;
    world.add_authenticators::<1>(&bob).await;
    let (half_in, challenge) = world.half_signed_in(&bob).await;
    world.stack.relay(0).black_hole();

    let code = send(&challenge, &half_in, "/auth/mfa", &[("code", "123456")]);
    let (link, code) = tokio::join!(press(&page, &visitor), code);

    assert_eq!(world.stack.vestibule().waits_for_postgres().await, [1; 2]);
    code.expect(503);
    world.stack.relay(0).restore();
    world.stack.vestibule().ready().await;
    press(&link.expect(503), &visitor).await.expect(303);
    assert_eq!(known_as(&visitor).await, Some(ada));
}

#[tokio::test]
async fn a_foreign_form_and_a_request_over_the_limit_claim_nothing() {
    let world = World::on_standin(Stack::builder().set("VESTIBULE_LIMIT_REQUESTS", "2/1h")).await;
    let (ada, visitor, form) = at_the_login(&world).await;
    let claims = || world.stack.database.calls("claim_submission");

    let foreign = form.submit(&visitor, &ada, PASSWORD);
    foreign.header("origin", "http://x.test").await.expect(403);
    form.submit(&visitor, &ada, "wrong").await.expect(401);
    form.submit(&visitor, &ada, PASSWORD).await.expect(429);
    assert_eq!(claims(), 1);

    for flow in 0..5 {
        visitor
            .navigate(&format!("/auth/callback?flow={flow}"))
            .await;
    }
    assert_eq!(claims(), 3);
}

#[tokio::test]
async fn a_stored_answer_shows_nothing_runs_out_and_is_purged() {
    let world = World::on_standin(Stack::builder()).await;
    let (ada, visitor, form) = at_the_login(&world).await;
    let (database, late) = (&world.stack.database, visitor.copy());
    let answered = async || {
        let kept = "vestibule.submissions where outcome is not null
                    and expires_at between now() and now() + interval '10 seconds'";
        eventually("the answer is stored", async || {
            database.count(kept).await == 1
        })
        .await;
    };
    let run_out = "update vestibule.submissions set expires_at = now()";
    form.submit(&visitor, &ada, PASSWORD).await.expect(303);
    answered().await;

    let dump = database.dump().await;
    for secret in [
        &visitor.cookies()["vestibule"],
        &form.value("csrf"),
        PASSWORD,
    ] {
        let hex: String = secret.bytes().map(|byte| format!("{byte:02x}")).collect();
        assert!(!dump.contains(secret) && !dump.contains(&hex), "{secret}");
    }

    database.execute(run_out).await;
    form.submit(&late, &ada, PASSWORD).await.expect(303);
    assert_ne!(late.session_cookie(), visitor.session_cookie());

    answered().await;
    database.execute(run_out).await;
    let purge = Cli::new(["purge"]).set("DATABASE_URL", database.url(Role::Purge));
    purge.run().await.expect_success();
    assert_eq!(database.count("vestibule.submissions").await, 0);
}

#[tokio::test]
async fn a_click_before_the_next_page_has_loaded_repeats_nothing_and_one_on_that_page_does() {
    let world = World::on_standin(Stack::builder().set("VESTIBULE_MAIL_INTERVAL", "1h")).await;
    let ada = world.add_user().await;
    let calls = |endpoint| world.stack.standin.count(endpoint);
    for (path, endpoint, first, on_purpose) in [
        ("/auth/magic", Endpoint::Otp, 200, (429, 1)),
        ("/auth/login", Endpoint::Password, 401, (401, 2)),
    ] {
        let visitor = world.stack.visitor();
        let click = |form: &Form| {
            let [csrf, receipt] = ["csrf", "receipt"].map(|name| form.value(name));
            let hidden = [("csrf", &*csrf), ("receipt", &receipt)];
            let typed = [("email", &*ada), ("password", "wrong")];
            visitor.submit(path, &[hidden, typed].concat())
        };
        let form = Form::open(&visitor, path).await;
        click(&form).unfollowed().await.expect(303);

        let next = Form(click(&form).await.expect(first));

        assert_eq!(calls(endpoint), 1, "{path}");
        let again = click(&next).await;
        assert_eq!((again.status, calls(endpoint)), on_purpose, "{path}");
    }
}
