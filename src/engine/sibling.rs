//! A second click on "Sign in".
//!
//! The first click has replaced the id that the second came with. Either response may be the one that the browser
//! keeps, so both ids must work: the second click gets a session of its own, a sibling. It is drafted, and one
//! conditional write then names it in the first session's record. So whatever ends that session comes wholly before,
//! and there is no sibling, or after, and ends the sibling too.

use super::{
    Client, Engine, Host,
    backoff::Backoff,
    cell::Stored,
    change::Change,
    client::Jar,
    logout::Reach,
    merge::gone,
    session::{Past, Session},
};
use crate::{Result, record::Record};

/// Bounds what a logout has to end.
const MOST_SIBLINGS: usize = 16;

impl<H: Host> Engine<H> {
    /// The live session that has replaced the one under `key`, unless there was a logout on the way.
    async fn replacement(&self, key: &str) -> Result<Option<Stored>> {
        let found = self.follow(key, |marker| marker.replaced_at.is_some()).await?;
        Ok(found.filter(|stored| self.is_live(stored)))
    }

    /// Saves a sign-in from an id that was just replaced. Anything else is `gone`.
    pub(super) async fn save_as_sibling(
        &self,
        client: &mut Client,
        session: &mut Session,
        draft: &mut Option<Stored>,
    ) -> Result<()> {
        let Jar::Outdated(replaced) = client.jar.clone() else { return Err(gone()) };
        let user = match session.changes.iter().find(|change| change.is_sign_in() || change.is_logout()) {
            _ if self.host.now() >= replaced.grace_end => return Err(gone()),
            Some(Change::Login { user, .. }) => Some(user.clone()),
            Some(Change::Restart { is_logout: false, .. }) => None,
            _ => return Err(gone()),
        };
        if user.is_none() && session.is_stored() {
            session.past = Past::RestartedLate { key: replaced.key.clone(), names: session.base.record.values.names() };
            self.withhold_dropped_values(session).await?;
        }
        let mut backoff = Backoff::default();
        loop {
            let first = self.replacement(&replaced.key).await?.ok_or_else(gone)?;
            let mut linked = first.record.clone();
            let is_other_user = user.is_some() && first.record.user != user;
            let is_full = first.record.siblings().len() >= MOST_SIBLINGS;
            if is_other_user || (is_full && user.is_none()) || self.is_from_elsewhere(client, &first)? {
                return Err(gone());
            }
            if is_full {
                // Each double click of a long-lived session has left one, under an id that the browser threw away.
                for key in first.record.siblings() {
                    self.end(&Stored::under(&key), &[], Reach::ONE).await?;
                    linked.drop_sibling(&key);
                }
            }
            // A restart shows no credentials: it gets nothing of the first session, nor the power to log it out.
            let mut base = if user.is_some() { linked.clone() } else { Record::default() };
            if user.is_some() {
                base.add_sibling(&first.key);
            }
            #[cfg(feature = "secure")]
            super::binding::inherit(&mut base, &first.record);
            let next = self.merge(base, session).await?;
            if let Some(sibling) = self.write_draft(session, next, draft).await? {
                linked.add_sibling(&sibling.key);
                if self.rewrite(&first, linked).await?.is_some() {
                    session.mark_saved(&self.config, usize::MAX, sibling);
                    session.base_id = session.id.clone();
                    client.jar = Jar::Shown;
                    return Ok(());
                }
            }
            self.back_off(&mut backoff, first.expected()).await?;
        }
    }

    /// Keeps a late restart from copying across what the first one dropped. That one may have been a logout.
    pub(super) async fn withhold_dropped_values(&self, session: &mut Session) -> Result<()> {
        let Past::RestartedLate { key, names } = &session.past else { return Ok(()) };
        let is_copy = |change: &Change| change.name().is_some_and(|name| names.iter().any(|read| read == name));
        if !session.changes.iter().any(is_copy) {
            return Ok(());
        }
        let kept = self.replacement(key).await?.unwrap_or_default();
        for change in session.changes.iter_mut().filter(|change| is_copy(change)) {
            if let Some(name) = change.name().filter(|name| kept.record.values.get(name).is_none()) {
                self.host.report(gone().about(name));
                *change = Change::Put { name: name.into(), value: None };
            }
        }
        Ok(())
    }
}
