//! What the metrics say about all sessions.

use std::time::Duration;

use super::{Db, Result, row_struct};

const COUNT_DEADLINE: Duration = Duration::from_secs(30);

row_struct! {
    /// How long the sessions lasted that ended for one reason.
    #[derive(Debug, Clone)]
    pub struct SessionLengths {
        pub reason: String,
        /// The histogram's upper bounds in seconds. The last is infinite.
        pub bounds: Vec<f64>,
        /// How many sessions lasted up to each bound, and longer than the bound before.
        pub counts: Vec<i64>,
        /// The sum of all the sessions' lengths.
        pub seconds: f64,
    }
}

impl Db {
    /// This query reads the whole table, so it gets more time, unless requests would wait for its
    /// connection.
    pub async fn count_sessions(&self) -> Result<i64> {
        let mut db = self.clone();
        if self.pool_status().max_size > 1 {
            db.deadline = COUNT_DEADLINE;
        }
        db.value("select vestibule.count_sessions()", &[]).await
    }

    pub async fn session_lengths(&self) -> Result<Vec<SessionLengths>> {
        self.list("read_session_lengths", &[]).await
    }
}
