//! The store, the clock and the dice of one schedule.

use edgesession::{
    Driver, Error, Platform, Result,
    driver::{Append, ListQuery, Page, Swap, Swapped},
};
use std::{
    cell::{Cell, RefCell},
    collections::{BTreeMap, BTreeSet},
    future::poll_fn,
    ops::{Bound, Deref},
    rc::Rc,
    task::Poll,
};

/// The timeout that the schedules configure. Its timers, and those of flushes that wait their turn, fire by the dice.
pub(crate) const TIMEOUT_MILLIS: u32 = 1_000_000;

/// A fault put in on purpose, to show that the model notices.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sabotage {
    None,
    /// A write replaces whatever the key holds.
    UnconditionalWrite,
    /// A write goes through although the key was removed.
    NoLogoutCheck,
    /// Now and then a write is applied and answered as refused.
    DeniedWrite,
    /// A replaced id has no grace.
    NoGrace,
    /// The cookie ends with the idle limit.
    ExactCookie,
    /// Tokens never rotate.
    NoRotation,
}

/// Bytes, and when they may be dropped.
type Held = (Vec<u8>, Option<i64>);

type Task = Box<dyn FnOnce(&World)>;

pub(crate) struct Inner {
    dice: RefCell<fastrand::Rng>,
    cells: RefCell<BTreeMap<String, Held>>,
    sabotage: Sabotage,
    /// Whether keys vanish at the first moment that they may.
    pub(crate) drops_promptly: Cell<bool>,
    /// Whether the store can append, also after its answer to a swap.
    pub(crate) has_shortcuts: Cell<bool>,
    /// The appends that are to follow swaps.
    following: RefCell<Vec<Task>>,
    /// How often in a thousand looks a timer has run out.
    pub(crate) timeout_rate: Cell<usize>,
    /// A cap on calls, which has `revoke_user` and `find` work in small rounds.
    pub(crate) operation_limit: Cell<Option<usize>>,
    /// The requests that have sent a swap.
    pub(crate) writers: RefCell<BTreeSet<usize>>,
    pub(crate) now: Cell<i64>,
    /// In how many of a hundred calls the store fails.
    pub(crate) failure_rate: Cell<usize>,
    pub(crate) running: Cell<usize>,
    steps: Option<RefCell<Vec<String>>>,
}

#[derive(Clone)]
pub(crate) struct World(Rc<Inner>);

impl Deref for World {
    type Target = Inner;

    fn deref(&self) -> &Inner {
        &self.0
    }
}

/// Lets the scheduler choose who runs next.
pub(crate) async fn pause() {
    let mut has_paused = false;
    poll_fn(|_| if std::mem::replace(&mut has_paused, true) { Poll::Ready(()) } else { Poll::Pending }).await;
}

/// Enough of a key or an id to tell it apart.
pub(crate) fn short(name: &str) -> &str {
    &name[..name.len().min(8)]
}

impl World {
    pub(crate) fn new(seed: u64, sabotage: Sabotage, is_traced: bool) -> Self {
        Self(Rc::new(Inner {
            dice: RefCell::new(fastrand::Rng::with_seed(seed)),
            cells: RefCell::default(),
            sabotage,
            drops_promptly: Cell::new(false),
            has_shortcuts: Cell::new(false),
            following: RefCell::default(),
            timeout_rate: Cell::new(0),
            operation_limit: Cell::new(None),
            writers: RefCell::default(),
            now: Cell::new(1_800_000_000),
            failure_rate: Cell::new(0),
            running: Cell::new(0),
            steps: is_traced.then(RefCell::default),
        }))
    }

    pub(crate) fn below(&self, bound: usize) -> usize {
        self.dice.borrow_mut().usize(..bound)
    }

    pub(crate) fn chance(&self, percent: usize) -> bool {
        self.below(100) < percent
    }

    pub(crate) fn pick<T: Copy>(&self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub(crate) fn note(&self, step: impl FnOnce() -> String) {
        if let Some(steps) = &self.steps {
            steps.borrow_mut().push(format!("request {:2}: {}", self.running.get(), step()));
        }
    }

    /// Empty unless the schedule was traced.
    pub(crate) fn take_steps(&self) -> Vec<String> {
        self.steps.as_ref().map(RefCell::take).unwrap_or_default()
    }

    pub(crate) fn advance(&self, seconds: i64) {
        self.now.set(self.now.get() + seconds);
        self.note(|| format!("(the clock moves {seconds} s)"));
        if self.drops_promptly.get() {
            self.drop_due_keys();
        }
    }

    /// Returns how many keys are left.
    pub(crate) fn drop_due_keys(&self) -> usize {
        let mut cells = self.cells.borrow_mut();
        cells.retain(|_, (_, drop_at)| drop_at.is_none_or(|drop_at| drop_at > self.now.get()));
        cells.len()
    }

    /// One store call: others may run before it takes effect, and again before its answer arrives.
    async fn call<T>(&self, name: &str, key: &str, effect: impl FnOnce() -> (T, &'static str)) -> Result<T> {
        pause().await;
        // They come in any order, perhaps days late, or never.
        let count = self.following.borrow().len();
        if count > 0 && self.chance(15) {
            let task = self.following.borrow_mut().swap_remove(self.below(count));
            task(self);
        }
        let fails = self.chance(self.failure_rate.get());
        if fails && self.chance(50) {
            self.note(|| format!("{name} {} fails before", short(key)));
            return Err(Error::store("before"));
        }
        let (answer, what) = effect();
        self.note(|| format!("{name} {} {what}{}", short(key), if fails { ", and fails after" } else { "" }));
        pause().await;
        if fails { Err(Error::store("after")) } else { Ok(answer) }
    }

    fn append_now(&self, append: Append<'_>) -> (bool, &'static str) {
        let mut cells = self.cells.borrow_mut();
        let held = cells.get(append.key);
        let Some(next) = append.onto(held.map(|(bytes, _)| &bytes[..])).filter(|_| self.chance(90)) else {
            return (false, "is declined");
        };
        let drop_at = append.drop_at.and_then(|new| held.map_or(Some(new), |(_, old)| Some(new.max((*old)?))));
        cells.insert(append.key.into(), (next, drop_at));
        (true, "appends")
    }

    fn write(&self, swap: Swap<'_>) -> (bool, &'static str) {
        self.writers.borrow_mut().insert(self.running.get());
        let mut cells = self.cells.borrow_mut();
        let held = cells.get(swap.key).map(|(bytes, _)| bytes.as_slice());
        let is_allowed = held == swap.expected
            || (self.sabotage == Sabotage::UnconditionalWrite && held.is_some())
            || (self.sabotage == Sabotage::NoLogoutCheck && held.is_none());
        if !is_allowed {
            return (false, "is refused");
        }
        let Some(next) = swap.next else {
            cells.remove(swap.key);
            return (true, "removes");
        };
        cells.insert(swap.key.into(), (next.into(), swap.drop_at));
        (self.sabotage != Sabotage::DeniedWrite || swap.expected.is_none() || self.chance(80), "writes")
    }
}

impl Driver for World {
    fn is_atomic(&self) -> bool {
        true
    }

    fn operation_limit(&self) -> Option<usize> {
        self.operation_limit.get()
    }

    async fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        self.call("read", key, || {
            let bytes = self.cells.borrow().get(key).map(|(bytes, _)| bytes.clone());
            let what = if bytes.is_some() { "finds" } else { "misses" };
            (bytes, what)
        })
        .await
    }

    async fn swap(&self, swap: Swap<'_>) -> Result<bool> {
        assert!(swap.drop_at.is_none_or(|drop_at| drop_at > swap.now));
        self.call("swap", swap.key, || self.write(swap)).await
    }

    async fn append(&self, append: Append<'_>) -> Result<bool> {
        if self.has_shortcuts.get() {
            self.call("append", append.key, || self.append_now(append)).await
        } else {
            Ok(false)
        }
    }

    async fn swap_then_append(&self, swap: Swap<'_>, append: Append<'_>) -> Result<Swapped> {
        if !self.has_shortcuts.get() {
            return self.swap(swap).await.map(Swapped::from);
        }
        self.call("swap", swap.key, || {
            let (is_written, what) = self.write(swap);
            if is_written {
                let Append { key, list, limit, now, drop_at } = append;
                let (key, list) = (key.to_owned(), list.to_owned());
                self.following.borrow_mut().push(Box::new(move |world| {
                    let (_, what) = world.append_now(Append { key: &key, list: &list, limit, now, drop_at });
                    world.note(|| format!("(a removal from {} {what})", short(&key)));
                }));
            }
            (if is_written { Swapped::Appending } else { Swapped::Refused }, what)
        })
        .await
    }

    async fn list(&self, query: ListQuery<'_>) -> Result<Page> {
        self.call("list", query.prefix, || {
            let cells = self.cells.borrow();
            let start = query.cursor.map_or(Bound::Included(query.prefix), Bound::Excluded);
            let keys = cells.range::<str, _>((start, Bound::Unbounded)).map(|(key, _)| key.clone());
            let keys: Vec<_> = keys.take_while(|key| key.starts_with(query.prefix)).take(query.limit.min(3)).collect();
            (Page { cursor: keys.last().cloned(), keys }, "answers")
        })
        .await
    }
}

impl Platform for World {
    fn now(&self) -> i64 {
        self.now.get()
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        self.dice.borrow_mut().fill(bytes);
        Ok(())
    }

    async fn sleep(&self, millis: u32) {
        pause().await;
        while millis >= TIMEOUT_MILLIS / 5 && self.below(1000) >= self.timeout_rate.get() {
            pause().await;
        }
    }

    fn report(&self, error: &Error) {
        self.note(|| format!("reports {:?}", error.code()));
    }
}
