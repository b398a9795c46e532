//! Going through every stored session.

use super::{Client, Engine, Host, State, load::Found, state::Phase};
use crate::{
    Error, ErrorCode, Result,
    config::{Config, Tags},
    driver::{ListQuery, Page},
    id,
    limits::ID_BYTES,
};
use alloc::{string::String, vec::Vec};

const PAGE_KEYS: usize = 500;
/// Starts a cursor that points into a page: the key follows, and then perhaps `~` and the page's own cursor.
const AT_KEY: &str = "~at~";

/// How far a `find` has come.
pub struct Scan {
    /// Names the user whose sessions it keeps to.
    pub(super) tags: Option<Tags>,
    /// Where to go on from; `None` at the start and at the end.
    pub cursor: Option<String>,
    /// How many more keys it may look at.
    pub remaining: usize,
    /// Whether it has reached the end or its limit.
    pub is_done: bool,
}

/// The key that a cursor points to, if any, and the cursor of its page.
fn parts(cursor: Option<&str>) -> (Option<&str>, Option<&str>) {
    let Some(rest) = cursor.and_then(|cursor| cursor.strip_prefix(AT_KEY)) else { return (None, cursor) };
    let end = rest.bytes().position(|byte| byte == b'~').unwrap_or(rest.len());
    (rest.get(..end), rest.get(end + 1..))
}

impl Scan {
    /// A scan of at most `limit` keys, and never more than the driver's cap on calls allows.
    pub fn new(config: &Config, user: Option<&str>, cursor: Option<String>, limit: Option<usize>) -> Result<Self> {
        if limit == Some(0) {
            return Err(Error::new(ErrorCode::Invalid, "find's limit must be 1 or more"));
        }
        user.map_or(Ok(()), |user| config.check_user(user))?;
        let remaining = limit.unwrap_or(usize::MAX).min(config.affordable_sessions());
        Ok(Self { tags: user.map(|user| config.tags_of(user)), cursor, remaining, is_done: false })
    }

    /// The cursor that goes on at one of the keys that `cursor` led to.
    pub fn cursor_at(cursor: Option<&str>, key: &str) -> String {
        let page = parts(cursor).1;
        [AT_KEY, key, if page.is_some() { "~" } else { "" }, page.unwrap_or("")].concat()
    }
}

impl<H: Host> Engine<H> {
    /// The next session keys of a scan that is not done.
    pub async fn scan(&self, scan: &mut Scan) -> Result<Vec<String>> {
        let (prefix, limit) = (self.config.session_prefix(), scan.remaining.min(PAGE_KEYS));
        let (first, cursor) = parts(scan.cursor.as_deref());
        let mut page = if let Some(tags) = &scan.tags {
            let mut keys = self.listed_keys(tags).await?;
            keys.retain(|key| Some(key.as_str()) > cursor);
            let cursor = keys.get(limit - 1).filter(|_| keys.len() > limit).cloned();
            keys.truncate(limit);
            Page { keys, cursor }
        } else {
            self.host.list(ListQuery { prefix, cursor, limit, now: self.host.now() }).await?
        };
        // If that key has gone, the whole page is visited again.
        let mut seen = page.keys.iter().position(|key| Some(key.as_str()) == first).unwrap_or(0);
        // An empty page costs a call too.
        let spent = (page.keys.len() - seen).max(usize::from(self.config.operation_limit.is_some()));
        scan.remaining = scan.remaining.saturating_sub(spent);
        scan.is_done = page.cursor.is_none() || scan.remaining == 0;
        scan.cursor = page.cursor;
        page.keys.retain(|key| {
            let is_seen = seen > 0;
            seen -= usize::from(is_seen);
            !is_seen && key.strip_prefix(prefix).is_some_and(|name| id::is_word(name, ID_BYTES))
        });
        Ok(page.keys)
    }

    /// The session under a scanned key, untouched. It is empty if it has expired, which also removes it. One that
    /// is not sealed with the first encryption key is sealed anew.
    pub async fn visit(&self, key: &str) -> Result<State> {
        let mut client = Client::of_find();
        let phase = match self.look_up(&mut client, key).await {
            Ok(Found::Live(stored)) => {
                #[cfg(feature = "secure")]
                let stored = self.resealed(stored).await?;
                Phase::Live(self.session_of(&client, self.config.name_in(key).into(), stored))
            }
            Ok(Found::Nothing | Found::Expired) => Phase::Absent,
            // One record that needs a newer release does not hide the others.
            Err(error) if error.code() == ErrorCode::Format => {
                self.host.report(error);
                Phase::Absent
            }
            Err(error) => return Err(error),
        };
        Ok(State::new(self.config.clone(), client, phase))
    }
}
