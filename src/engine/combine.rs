//! Saving the overlapping flushes of one process in one write.
//!
//! Each flush, in its turn, merges its own changes into a batch and goes to the back of the queue. The first to come
//! round again sends the batch. They share its stamp, so each can tell by itself whether a write with no answer was
//! applied. Each is left with the record as its own changes made it, as if it had been written alone.

use super::{
    Client, Engine, Host,
    backoff::Backoff,
    cell::Stored,
    queue::{Answer, Batch, Latest, Progress, Queues},
    session::Session,
};
use crate::{Error, ErrorCode, Result};
use alloc::sync::Arc;

/// A flush's part in a batch.
struct Share {
    stored: Stored,
    answer: Answer,
}

enum Step {
    Joined(Share),
    Saved,
    GoAlone,
}

impl Progress {
    /// Gives up a batch whose base is out of date, and has the store read.
    fn forget(&mut self) {
        if let Some(batch) = core::mem::take(self).batch {
            *batch.answer.lock() = Some(Ok(false));
        }
    }
}

impl<H: Host> Engine<H> {
    /// Whether the flush is one plain conditional write. Perl's writes leave no revision to compare bases by.
    fn can_combine(&self, session: &Session) -> bool {
        self.config.is_atomic
            && !self.config.is_foreign()
            && session.is_stored()
            && !session.is_moving()
            && session.unanswered.is_empty()
    }

    /// `None` if the session must be saved alone after all.
    pub(super) async fn save_combined(&self, client: &mut Client, session: &mut Session) -> Option<Result<()>> {
        let queues = self.host.queues().filter(|_| self.can_combine(session))?;
        match self.queue_up(queues, client, session).await {
            Ok(false) if session.unanswered.is_empty() => None,
            // Its batch may have been written or may yet be, so `gone` would promise too much.
            Ok(false) => Some(self.save_alone(client, session, &mut None).await.map_err(|error| match error.code() {
                ErrorCode::Gone => {
                    Error::new(ErrorCode::Timeout, "the session ended before the store answered a write")
                }
                _ => error,
            })),
            outcome => Some(outcome.map(drop)),
        }
    }

    /// False if it has left the queue unsaved.
    async fn queue_up(&self, queues: &Queues, client: &mut Client, session: &mut Session) -> Result<bool> {
        let place = queues.join(Arc::as_ptr(&self.config).addr(), &session.base);
        let mut backoff = Backoff::default();
        let mut share = None;
        // One call that hangs must not use up everyone's time.
        let patience = self.config.timeout_millis.div_ceil(5);
        loop {
            let Some(mut progress) = self.host.wait(place.turn(), patience).await.flatten() else {
                place.dissolve();
                return Ok(false);
            };
            let step = self.take_turn(&mut progress, share, &mut backoff, client, session).await;
            place.pass(progress);
            match step? {
                Step::Joined(joined) => share = Some(joined),
                Step::Saved => return Ok(true),
                Step::GoAlone => return Ok(false),
            }
        }
    }

    async fn take_turn(
        &self,
        progress: &mut Progress,
        share: Option<Share>,
        backoff: &mut Backoff,
        client: &mut Client,
        session: &mut Session,
    ) -> Result<Step> {
        if let Some(Share { stored, answer }) = share {
            if progress.batch.as_ref().is_some_and(|batch| Arc::ptr_eq(&batch.answer, &answer)) {
                self.send(progress).await;
            }
            let answer = answer.lock().clone();
            let Some(is_written) = answer.transpose()? else { return Ok(Step::GoAlone) };
            session.unanswered.clear();
            if is_written {
                session.mark_saved(&self.config, usize::MAX, stored);
                return Ok(Step::Saved);
            }
        }
        loop {
            if !self.agree_on_base(progress, session) {
                return Ok(Step::GoAlone);
            }
            if matches!(progress.latest, Latest::Unknown) {
                self.back_off(backoff, session.base.expected()).await?;
                self.catch_up(client, session).await?;
                progress.latest = Latest::Confirmed(session.base.clone());
            }
            if !session.needs_write(&self.config) {
                return Ok(Step::Saved);
            }
            if self.is_over(session, self.host.now()) {
                return Ok(Step::GoAlone);
            }
            match self.join_batch(&mut progress.batch, session).await {
                // An error must not rest on changes that may never be written.
                Err(_) if progress.batch.is_some() => self.send(progress).await,
                joined => return joined.map(Step::Joined),
            }
        }
    }

    /// Gives the session and the queue the later of their records. False if they are of different sessions.
    fn agree_on_base(&self, progress: &mut Progress, session: &mut Session) -> bool {
        let (Latest::Assumed(latest) | Latest::Confirmed(latest)) = &progress.latest else { return true };
        let (theirs, ours) = (&latest.record, &session.base.record);
        if latest.bytes == session.base.bytes || theirs.birth != ours.birth {
            return theirs.birth == ours.birth;
        }
        let is_confirmed = matches!(progress.latest, Latest::Confirmed(_));
        if theirs.revision > ours.revision || (theirs.revision == ours.revision && is_confirmed) {
            session.base = latest.clone();
            session.refresh_view(&self.config);
        } else {
            progress.forget();
        }
        true
    }

    async fn join_batch(&self, batch: &mut Option<Batch>, session: &mut Session) -> Result<Share> {
        let (mut record, stamp, answer) = match batch {
            Some(batch) => (batch.merged.clone(), batch.stamp, batch.answer.clone()),
            None => (session.base.record.clone(), self.random()?, Answer::default()),
        };
        record.visit(session.access.time, session.access.touch);
        let mut merged = self.merge(record, session).await?;
        let next = self.stage(session, merged.clone(), stamp).await?;
        merged.indexed_until = next.record.indexed_until;
        *batch = Some(Batch { base: session.base.clone(), merged, stamp, next: next.clone(), answer: answer.clone() });
        Ok(Share { stored: next, answer })
    }

    async fn send(&self, progress: &mut Progress) {
        let Some(Batch { base, next, answer, .. }) = progress.batch.take() else { return };
        let outcome = self.store(&next, base.expected()).await;
        progress.latest = if matches!(outcome, Ok(true)) { Latest::Confirmed(next) } else { Latest::Unknown };
        *answer.lock() = Some(outcome);
    }
}
