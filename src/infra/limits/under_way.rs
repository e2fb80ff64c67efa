//! Guesses that are being checked. No more are under way than could all be wrong within the limits,
//! and the rest wait for them in order of arrival. So parallel guesses cannot overshoot a limit, and
//! yet only wrong ones lock anyone out.

use std::time::Duration;

use uuid::Uuid;

use super::{Limits, Patience, patience::LONGEST_WAIT};
use crate::{
    domain::{
        outage::Outage,
        refusal::{GuessCount, Refusal},
    },
    infra::{
        clock,
        db::{Actor, Db, NewGuess, PlaceInLine},
        tasks::{Background, retry},
    },
};

/// How long the guess of a killed instance holds up others. It is well above a request's wait and
/// its calls to Supabase.
const LEASE: Duration = LONGEST_WAIT.saturating_mul(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// How many guesses may wait on one instance. Each holds its request and keeps asking Postgres, even
/// after its browser has hung up.
pub(super) const MOST_WAITING: usize = 500;

/// A guess that may be checked. If it is dropped without a verdict, it counts as wrong.
pub struct GuessUnderWay {
    id: Uuid,
    db: Db,
    background: Background,
    /// Whether the guess counts as wrong, for as long as Postgres has yet to be told.
    to_store: Option<bool>,
}

impl GuessUnderWay {
    pub(super) async fn begin(
        new: &NewGuess<'_>,
        actor: &Actor,
        patience: &Patience,
        limits: &Limits,
    ) -> Result<Self, Refusal> {
        let db = &limits.db;
        let mut guess = Self {
            id: Uuid::from_u128(rand::random()),
            db: db.clone(),
            background: limits.background.clone(),
            to_store: Some(false),
        };
        let (whole_wait, mut first_place, mut permit) = (patience.left(), None, None);
        loop {
            let ahead = match db.begin_guess(guess.id, LEASE, new, actor).await? {
                PlaceInLine::Behind(0) => {
                    guess.to_store = Some(true);
                    return Ok(guess);
                }
                PlaceInLine::Behind(ahead) => ahead,
                PlaceInLine::LockedOut { retry_after } => {
                    guess.to_store = None;
                    return Err(Refusal::TooMany { retry_after });
                }
            };
            let advanced = first_place.get_or_insert(ahead).saturating_sub(ahead);
            permit = permit.or_else(|| limits.waiting_guesses.try_acquire().ok());
            if permit.is_none() || patience.left().is_zero() {
                let retry_after = time_to_clear(ahead, advanced, whole_wait);
                return Err(Refusal::Busy { retry_after });
            }
            patience.sleep(pause(ahead).min(patience.left())).await?;
        }
    }

    /// Counts the guess if `outcome` says that it was wrong. Any other is taken out of line in the
    /// background, or an unresponsive Postgres would hold the request up twice.
    pub async fn settle<T>(mut self, outcome: &Result<T, Refusal>) -> Result<(), Outage> {
        let is_wrong = |refusal: &Refusal| refusal.consequences().guess == GuessCount::Wrong;
        if outcome.as_ref().is_err_and(is_wrong) {
            return self.store(true).await;
        }
        self.to_store = Some(false);
        Ok(())
    }

    /// Stores the verdict. After an error the visitor must not learn that a guess was wrong, since
    /// it may never be counted.
    pub async fn store(mut self, is_wrong: bool) -> Result<(), Outage> {
        self.to_store = Some(is_wrong);
        self.db.settle_guess(self.id, is_wrong).await?;
        self.to_store = None;
        Ok(())
    }
}

impl Drop for GuessUnderWay {
    fn drop(&mut self) {
        if let Some(is_wrong) = self.to_store {
            let (db, id, give_up_at) = (self.db.clone(), self.id, clock::now() + LEASE);
            self.background.spawn(async move {
                retry(Some(give_up_at), || db.settle_guess(id, is_wrong)).await;
            });
        }
    }
}

/// Those at the back of the line ask less often, so that a long line costs Postgres little.
fn pause(ahead: u32) -> Duration {
    let milliseconds = 100 + 20 * u64::from(ahead);
    Duration::from_millis(milliseconds).min(LONGEST_PAUSE)
}

/// How long the guesses `ahead` will take, in a line that has `advanced` so far in the time `waited`.
/// A line that stands still moves when the leases end.
fn time_to_clear(ahead: u32, advanced: u32, waited: Duration) -> Duration {
    let at_this_pace = waited.saturating_mul(ahead).checked_div(advanced);
    at_this_pace.map_or(LEASE - LONGEST_WAIT, |time| time.min(LEASE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_guess_that_waited_in_vain_is_told_the_time_that_the_rest_will_take() {
        let seconds = Duration::from_secs;
        assert_eq!(time_to_clear(50, 150, seconds(30)), seconds(10));
        assert_eq!(time_to_clear(50, 150, seconds(15)), seconds(5));
        assert_eq!(time_to_clear(1, 0, seconds(30)), seconds(30));
        assert_eq!(time_to_clear(u32::MAX, 1, seconds(30)), LEASE);
    }
}
