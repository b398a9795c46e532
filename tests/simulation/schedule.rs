//! One seeded schedule: rounds of overlapping requests, each followed by an audit.

use crate::{
    model::{IDLE, Model, REMEMBERED},
    requests::{Request, USERS},
    world::{Sabotage, TIMEOUT_MILLIS, World},
};
use edgesession::{Builder, Sessions, Unencrypted};
use std::{
    cell::{Cell, RefCell},
    pin::{Pin, pin},
    task::{Context, Waker},
    time::Duration,
};

const ROUNDS: usize = 2;
const MOST_REQUESTS: usize = 7;

pub(crate) struct Outcome {
    pub(crate) violation: Option<String>,
    pub(crate) steps: Vec<String>,
}

pub(crate) fn is_done(task: Pin<&mut (impl Future<Output = ()> + ?Sized)>) -> bool {
    task.poll(&mut Context::from_waker(Waker::noop())).is_ready()
}

/// Runs a task with nobody else about, on a store that does not fail.
pub(crate) fn alone(world: &World, task: impl Future<Output = ()>) {
    world.failure_rate.set(0);
    world.timeout_rate.set(0);
    world.running.set(0);
    let mut task = pin!(task);
    while !is_done(task.as_mut()) {}
}

/// Makes managers on the world's store, which share options by the dice.
pub(crate) fn managers(world: &World) -> impl Fn() -> Builder<World, World> {
    world.drops_promptly.set(world.chance(50));
    world.has_shortcuts.set(world.chance(60));
    world.operation_limit.set(world.pick(&[None, None, Some(8), Some(16)]));
    let (is_json, hash_ids, keep_expired) = (world.chance(15), world.chance(85), world.pick(&[0, 3600]));
    let is_encrypted = hash_ids && world.chance(25);
    move || {
        let mut builder = Sessions::builder(world.clone());
        if is_encrypted {
            // Processes are at different steps of turning encryption on, or of changing its key.
            let keys = world.pick(&[["a", "b"], ["b", "a"]]).map(|digit| digit.repeat(64));
            builder = builder.encryption_keys(keys).unencrypted(world.pick(&[Unencrypted::Write, Unencrypted::Read]));
        }
        builder
            .platform(world.clone())
            .serializer(if is_json { "json" } else { "postcard" })
            .hash_ids(hash_ids)
            .keep_expired(keep_expired)
            .timeout(Duration::from_millis(TIMEOUT_MILLIS.into()))
    }
}

pub(crate) fn run(seed: u64, sabotage: Sabotage, is_traced: bool) -> Outcome {
    let world = &World::new(seed, sabotage, is_traced);
    // Without a grace an id has one successor at most, and the model can ask more.
    let grace = world.pick(&[0, 30]);
    // Each stands for a process, whose overlapping flushes are combined.
    let (manager, count) = (managers(world), world.pick(&[1, 2, MOST_REQUESTS]));
    let processes: Vec<_> = (0..count).map(|_| manager().expire(IDLE).grace(grace).build().unwrap()).collect();
    let sessions = &processes[0];
    let model = RefCell::new(Model::new(grace > 0));
    let auditor = Request { world, sessions, model: &model, holding: &Cell::new(None) };
    for _ in 0..ROUNDS {
        alone(world, auditor.create());
        overlap(auditor, &processes);
        if world.chance(70) {
            alone(world, audit(auditor));
        }
        world.advance(world.pick(&[0, 0, 1, 40, IDLE - 1, IDLE, 2 * 86_400, REMEMBERED - 1]));
    }
    alone(world, audit(auditor));
    alone(world, revoke_everyone(auditor));
    world.advance(REMEMBERED + 2 * 86_400);
    model.borrow_mut().require(world.drop_due_keys() == 0, "the store does not end empty");
    Outcome { violation: model.take().violation, steps: world.take_steps() }
}

/// Runs some requests, switching among them at every pause.
fn overlap(like: Request<'_>, processes: &[Sessions<World, World>]) {
    let world = like.world;
    let holdings: [Cell<Option<usize>>; MOST_REQUESTS] = Default::default();
    let count = 2 + world.below(MOST_REQUESTS - 1);
    let is_busy = world.chance(25);
    let mut tasks: Vec<_> = holdings
        .iter()
        .take(count)
        .enumerate()
        .map(|(at, holding)| {
            (at, Box::pin(Request { holding, sessions: &processes[at % processes.len()], ..like }.any(is_busy)))
        })
        .collect();
    world.failure_rate.set(world.pick(&[0, 5, 20]));
    world.timeout_rate.set(world.pick(&[0, 0, 20]));
    let (death_rate, clock_rate) = (world.pick(&[0, 0, 3]), world.pick(&[0, 3, 10]));
    // Long runs of one request make another wait at one point while a great deal happens.
    let switch_rate = world.pick(&[10, 40, 100]);
    let mut turn = 0;
    while !tasks.is_empty() {
        if turn >= tasks.len() || world.chance(switch_rate) {
            turn = world.below(tasks.len());
        }
        let (at, task) = &mut tasks[turn];
        world.running.set(*at + 1);
        if world.chance(clock_rate) {
            world.advance(world.pick(&[1, 1, 31, 31, 200, IDLE - 1]));
        }
        let dies = world.chance(death_rate);
        if dies {
            world.note(|| "dies".into());
        }
        let is_over = dies || is_done(task.as_mut());
        holdings[*at].get().inspect(|id| like.model.borrow_mut().in_use(*id, world.now.get()));
        if is_over {
            drop(tasks.swap_remove(turn));
        }
    }
}

/// Loads every id that was ever issued, and checks that each live session of a user is listed.
async fn audit(auditor: Request<'_>) {
    let count = auditor.model.borrow().ids.len();
    for id in 0..count {
        if let Some(session) = auditor.load(id, false).await
            && let Some(user) = session.user()
        {
            let listed = auditor.sessions.of_user(user).await.unwrap();
            let is_listed = listed.iter().any(|device| Some(&device.handle) == session.handle().as_ref());
            auditor.model.borrow_mut().require(is_listed, "of_user misses a live session");
        }
    }
}

/// Whatever crashes have left behind, even under an id that no client was given.
async fn revoke_everyone(auditor: Request<'_>) {
    for user in USERS {
        auditor.revoke_user(user, None).await;
    }
    let mut finder = auditor.sessions.find();
    loop {
        while let Some(session) = finder.next().await.unwrap() {
            auditor.model.borrow_mut().require(session.user().is_none(), "revoke_user misses a live session");
        }
        let Some(cursor) = finder.cursor() else { return };
        finder = auditor.sessions.find().resume(cursor);
    }
}
