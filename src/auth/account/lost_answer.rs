//! Finding out what became of a change whose answer from Supabase was lost.
//!
//! Supabase is asked once more, while the user waits. If that fails too, the user is told that the
//! outcome is unknown, and the caller at once takes the steps that protect the account either way.
//! Nothing goes on in the background, where it could undo a later change.

use crate::{
    domain::{outage::Part, refusal::Refusal},
    infra::supabase,
};

/// Passes on Supabase's `answer` to a change, or what [`find_out`] learns if it was lost.
pub async fn or_find_out<T>(
    answer: supabase::Result<T>,
    look: impl Future<Output = Result<Option<T>, Refusal>>,
) -> Result<T, Refusal> {
    match answer {
        Ok(answer) => Ok(answer),
        Err(error) if error.had_no_effect() => Err(error.into()),
        Err(error) => find_out(error.into(), look).await,
    }
}

/// If `failure` is an outage of Supabase, `look` gives the result of the change, or `None` if the
/// change was not made.
pub async fn find_out<T>(
    failure: Refusal,
    look: impl Future<Output = Result<Option<T>, Refusal>>,
) -> Result<T, Refusal> {
    let outage = match failure {
        Refusal::Outage(outage) if outage.part == Part::Supabase => outage,
        refusal => return Err(refusal),
    };
    match look.await {
        Ok(Some(result)) => {
            tracing::warn!(%outage, "the answer to a change was lost, but the change is made");
            Ok(result)
        }
        Ok(None) => Err(outage.into()),
        Err(_) => {
            tracing::error!(%outage, "the answer to a change was lost, and its outcome is unknown");
            Err(Refusal::ChangeUnknown)
        }
    }
}

/// The refusal to report if `failure` came after Supabase had made the change. "Try again" would
/// suggest that nothing has changed.
pub fn after_change(failure: impl Into<Refusal>) -> Refusal {
    match failure.into() {
        Refusal::Outage(outage) => {
            tracing::error!(%outage, "a change is made, but the steps after it were interrupted");
            Refusal::ChangeInterrupted
        }
        Refusal::ChangeUnknown => Refusal::ChangeInterrupted,
        refusal => refusal,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::outage::Outage;

    fn outage(part: Part) -> Refusal {
        Outage::new(part, "no answer").into()
    }

    #[tokio::test]
    async fn only_an_outage_of_supabase_leaves_a_change_in_doubt() {
        let lost = || outage(Part::Supabase);
        for (failure, look, expected) in [
            (lost(), Ok(Some(7)), Ok(7)),
            (lost(), Ok(None), Err("unavailable")),
            (lost(), Err(lost()), Err("change_unknown")),
            (lost(), Err(Refusal::SignInAgain), Err("change_unknown")),
            (outage(Part::Postgres), Ok(Some(7)), Err("unavailable")),
            (Refusal::WrongCode, Ok(Some(7)), Err("wrong_code")),
        ] {
            let outcome = find_out(failure, async { look }).await;
            assert_eq!(outcome.map_err(|refusal| refusal.name()), expected);
        }
    }
}
