//! The SQL function that counts. Time passes by moving the stored times back.

use kit::{Cli, Database, Role};
use tokio_postgres::Client;

const DAY: f64 = 86_400.0;

struct Counter {
    database: Database,
    service: Client,
    superuser: Client,
}

impl Counter {
    async fn new() -> Self {
        let database = Database::migrated().await;
        Self {
            service: database.connect(Role::Service).await,
            superuser: database.connect(Role::Superuser).await,
            database,
        }
    }

    /// How many requests a quota of `count` a day admits, and the hours until it has room again.
    async fn spend(&self, user: &str, count: i32, requests: i32) -> (i32, Option<i32>) {
        let sql = "select admitted, round(retry_after / 3600)::int
                   from vestibule.spend_quota($1, $2, $3, $4)";
        let user = user.as_bytes();
        let row = self
            .service
            .query_one(sql, &[&user, &count, &DAY, &requests])
            .await
            .unwrap();
        (row.get(0), row.get(1))
    }

    async fn pass(&self, time: &str) {
        let sql = format!(
            "update vestibule.limits set expires_at = expires_at - interval '{time}',
             attempts = array(select a - interval '{time}' from unnest(attempts) a)"
        );
        self.superuser.batch_execute(&sql).await.unwrap();
    }
}

#[tokio::test]
async fn no_stretch_of_one_period_admits_more_than_the_quota() {
    let counter = Counter::new().await;
    for (user, unit) in [("small", 1), ("large", 10_000)] {
        let spend = async |count: i32, requests: i32| {
            let (admitted, hours) = counter.spend(user, count * unit, requests * unit).await;
            assert_eq!(admitted % unit, 0);
            (admitted / unit, hours)
        };
        assert_eq!(spend(10, 3).await, (3, None));
        counter.pass("20 hours").await;
        assert_eq!(spend(10, 9).await, (7, Some(4)));
        counter.pass("3 hours").await;
        assert_eq!(spend(10, 1).await, (0, Some(1)));
        counter.pass("1 hour").await;
        assert_eq!(spend(10, 10).await, (3, Some(20)));
        // The operator lowers it, and raises it.
        assert_eq!(spend(2, 1).await, (0, Some(24)));
        assert_eq!(spend(11, 2).await, (1, Some(20)));
        counter.pass("24 hours").await;
        assert_eq!(spend(10, 10).await, (10, None));
    }
}

#[tokio::test]
async fn a_row_stays_small_and_goes_once_nothing_in_it_counts() {
    let counter = Counter::new().await;
    let rows = async |condition| {
        let from = format!("vestibule.limits where {condition}");
        counter.database.count(&from).await
    };
    let purge = async || {
        let url = counter.database.url(Role::Purge);
        let purge = Cli::new(["purge"]).set("DATABASE_URL", url);
        purge.run().await.expect_success();
    };
    for _ in 0..110 {
        counter.pass("15 minutes").await;
        for _ in 0..3 {
            assert_eq!(counter.spend("ada", 100_000, 300).await, (300, None));
        }
    }
    assert_eq!(rows("cardinality(attempts) between 96 and 101").await, 1);

    counter.pass("23 hours 59 minutes").await;
    purge().await;
    assert_eq!(rows("true").await, 1);
    counter.pass("16 minutes").await;
    counter.spend("bob", 1, 1).await;
    assert_eq!(rows("bucket = 'ada'").await, 0);
    counter.pass("25 hours").await;
    purge().await;
    assert_eq!(rows("true").await, 0);
}
