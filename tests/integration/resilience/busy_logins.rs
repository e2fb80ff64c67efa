//! Logins that find Supabase's rate limit used up: how they wait, and what they and the operator
//! are told.

use kit::{Database, StackBuilder};
use standin::Endpoint;

use super::*;
use crate::login::Form;

const LIMIT: &str = "VESTIBULE_SUPABASE_TOKEN_RATE";
const LIMITED: &str = "rate_limited_total{limit=\"VESTIBULE_SUPABASE_TOKEN_RATE\"}";
const BUCKET: &str = "bucket = sha256('supabase tokens\\000'::bytea)";

/// A turn comes every three minutes, so that no slow run reaches the next.
fn slow() -> StackBuilder {
    Stack::builder().set(LIMIT, "1/3m")
}

/// Leaves the tests' IP address no spare token, and the next free turn `seconds` from now.
async fn use_up(stack: &Stack, seconds: u32) {
    for _ in 0..2 {
        stack.visitor().try_login(BOB, "wrong").await.expect(401);
    }
    let all_are_back = format!("now() + interval '1 s' * (21 * 180 + {seconds})");
    let update = format!("update vestibule.limits set expires_at = {all_are_back} where {BUCKET}");
    stack.database.execute(&update).await;
}

async fn let_pass(database: &Database, seconds: f64) {
    let earlier = format!(
        "update vestibule.limits set expires_at = expires_at - interval '{seconds} s',
         attempts = array(select a - interval '{seconds} s' from unnest(attempts) a)"
    );
    database.execute(&earlier).await;
}

#[tokio::test]
async fn each_who_is_turned_away_is_told_a_time_of_their_own_and_the_operator_is_told_once() {
    let stack = slow().start().await;
    use_up(&stack, 180).await;
    let mut pupils = Vec::new();
    for number in 0..3 {
        let (visitor, email) = (stack.visitor(), format!("pupil{number}@example.com"));
        stack.add_user(&email);
        pupils.push((Form::open(&visitor, "/auth/login").await, visitor, email));
    }
    let log_in = |number: usize| {
        let (form, visitor, email) = &pupils[number];
        form.submit(visitor, email, PASSWORD)
    };

    let mut waits = Vec::new();
    for number in [0, 1, 2, 1] {
        let reply = log_in(number).await;
        let page = reply.text();
        assert!(
            page.contains("type=\"password\"") && page.contains(" min "),
            "{reply:?}"
        );
        waits.push(retry_after(reply));
    }

    assert!(
        waits[1] > waits[0] + 90 && waits[2] > waits[1] + 90,
        "{waits:?}"
    );
    assert!(
        waits[3] <= waits[1],
        "asking early costs no place: {waits:?}"
    );
    for number in 0..3 {
        let_pass(&stack.database, 180.0).await;
        log_in(number).await.expect(303);
    }
    assert_eq!(metric(stack.vestibule(), LIMITED).await, 4);
    stack.vestibule().terminate().await;
    assert_eq!(stack.vestibule().log().matches(LIMIT).count(), 1);
}

#[tokio::test]
async fn a_login_waits_for_its_turn_and_a_client_that_hangs_up_gives_its_turn_back() {
    let stack = slow().start().await;
    stack.add_user(ADA);
    use_up(&stack, 30).await;
    let is_booked = async || {
        let booked =
            format!("vestibule.limits where {BUCKET} and expires_at > now() + interval '65 min'");
        stack.database.count(&booked).await == 1
    };
    let body = serde_json::json!({ "email": ADA, "password": PASSWORD });
    let log_in = || stack.visitor().post("/auth/login").json(&body);

    let mut impatient = at_once([log_in()]);
    eventually("the login has booked a turn", is_booked).await;
    impatient.shutdown().await;
    eventually("the turn is free again", async || !is_booked().await).await;

    let_pass(&stack.database, 29.0).await;
    log_in().await.expect(200);
    assert_eq!(stack.standin.count(Endpoint::Password), 3);
    assert_eq!(sessions_of(&stack, ADA).await, 1);
}

#[tokio::test]
async fn newcomers_give_way_to_appointments_unless_those_are_not_kept() {
    let database = Database::migrated().await;
    let service = database.connect(Role::Service).await;
    // A turn every 40 seconds, and a queue of 240.
    let sql = "select stamp is not null, wait from vestibule.reserve_call('bucket', 'visitor', $1, 40, 1, 0, 240)";
    let reserve = async |who: &str, number: u32| -> (bool, f64) {
        let sender = format!("{who} {number}").into_bytes();
        let row = service.query_one(sql, &[&sender]).await.unwrap();
        (row.get(0), row.get(1))
    };
    for number in 0..7 {
        assert!(reserve("early", number).await.0);
    }
    let mut waits = Vec::new();
    for number in 0..5 {
        let (is_booked, wait) = reserve("late", number).await;
        assert!(!is_booked);
        waits.push(wait);
    }

    let mut passed = 0.0;
    for (number, wait) in (0..).zip(waits) {
        let_pass(&database, wait - passed).await;
        passed = wait;
        assert!(!reserve("newcomer", number).await.0, "{number}");
        assert!(reserve("late", number).await.0, "{number}");
    }

    let_pass(&database, 125.0).await;
    assert!(reserve("passer-by", 0).await.0);
}

#[tokio::test]
async fn doctor_says_how_many_people_the_rate_limit_lets_in() {
    let stack = Stack::builder().with_token_rate().start().await;
    let report = stack.cli(["doctor"]).run().await.expect_success();
    assert!(
        report.contains("about 172 people") && report.contains(LIMIT),
        "{report}"
    );
}
