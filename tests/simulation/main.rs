//! A deterministic simulation: seeded schedules interleave requests at every store call, while the store fails and
//! requests die, and a model checks every answer. Others put a visitor with a browser in front of the requests.
//!
//! `SCHEDULES` sets how many run, and `FIRST_SEED` where they start. `make simulate` runs a million.

mod browser;
mod model;
mod requests;
mod rotation;
mod schedule;
mod visitor;
mod world;

use schedule::Outcome;
use std::{env, ops::Range, thread, time::Instant};
use world::Sabotage;

type Run = fn(u64, Sabotage, bool) -> Outcome;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn first_violation(run: Run, mut seeds: Range<u64>, sabotage: Sabotage) -> Option<String> {
    let seed = seeds.find(|seed| run(*seed, sabotage, false).violation.is_some())?;
    let outcome = run(seed, sabotage, true);
    let violation = outcome.violation.expect("a seed gives the same schedule every time");
    Some(format!(
        "{}\n\nseed {seed}: {violation}\nRun it alone with FIRST_SEED={seed} SCHEDULES=1",
        outcome.steps.join("\n")
    ))
}

#[test]
fn no_schedule_breaks_a_guarantee() {
    explore(schedule::run);
}

#[test]
fn no_schedule_signs_an_active_visitor_out() {
    explore(visitor::run);
}

#[test]
fn no_schedule_lets_rotation_sign_a_visitor_out_or_a_thief_stay() {
    explore(rotation::run);
}

#[test]
fn rotations_meet_every_kind_of_trouble() {
    let steps: Vec<String> = (0..300).flat_map(|seed| rotation::run(seed, Sabotage::None, true).steps).collect();
    for event in ["is lost", "is slow", "dies", "fails after", "is refused", "thief sees Some", "thief sees None"] {
        assert!(steps.iter().any(|step| step.contains(event)), "no schedule has: {event}");
    }
}

#[test]
fn it_catches_a_rotation_with_too_short_a_grace_and_a_token_that_never_rotates() {
    assert!(catches(rotation::run, Sabotage::NoGrace, "a visitor with no thief is signed out"));
    assert!(catches(rotation::run, Sabotage::NoRotation, "a stale copy opens the session"));
    assert!(catches(rotation::run, Sabotage::NoRotation, "two clients go on holding"));
}

fn explore(run: Run) {
    let (first, count) = (setting("FIRST_SEED", 0), setting("SCHEDULES", 10_000));
    let threads = thread::available_parallelism().map_or(1, usize::from) as u64;
    let start = Instant::now();
    let violation = thread::scope(|scope| {
        let share = |part: u64| first + count * part / threads;
        let runs: Vec<_> = (0..threads)
            .map(|part| scope.spawn(move || first_violation(run, share(part)..share(part + 1), Sabotage::None)))
            .collect();
        runs.into_iter().find_map(|run| run.join().expect("a schedule panicked"))
    });
    if let Some(violation) = violation {
        panic!("{violation}");
    }
    println!("{count} schedules with no violation in {:.0?} on {threads} threads", start.elapsed());
}

#[test]
fn schedules_reach_every_kind_of_outcome() {
    let steps: Vec<String> = (0..300).flat_map(|seed| schedule::run(seed, Sabotage::None, true).steps).collect();
    for event in [
        "refused",
        "fails before",
        "fails after",
        "dies",
        "flush: Err(Gone)",
        "flush again: Ok",
        "is expired",
        "delete: Ok",
        "revoke: Ok(true)",
        "revoke_user: Ok(1)",
        "find visits",
        "append u.",
        "a removal from",
        "is declined",
        "shares a write",
    ] {
        assert!(steps.iter().any(|step| step.contains(event)), "no schedule has: {event}");
    }
}

#[test]
fn browsers_meet_every_kind_of_trouble() {
    let steps: Vec<String> = (0..300).flat_map(|seed| visitor::run(seed, Sabotage::None, true).steps).collect();
    for event in
        ["SignIn is lost", "Write is lost", "cancelled", "fails after", "Theft sees", "SignIn arrives: LoggedOut"]
    {
        assert!(steps.iter().any(|step| step.contains(event)), "no schedule has: {event}");
    }
}

#[test]
fn a_seed_gives_the_same_steps_every_time() {
    for run in [schedule::run, visitor::run, rotation::run] {
        assert!((0..50).all(|seed| run(seed, Sabotage::None, true).steps == run(seed, Sabotage::None, true).steps));
    }
}

#[test]
fn it_catches_a_second_click_with_no_grace() {
    assert!(catches(visitor::run, Sabotage::NoGrace, "an active visitor is signed out"));
    assert!(catches(visitor::run, Sabotage::NoGrace, "lost the cart"));
}

#[test]
fn it_catches_a_cookie_that_ends_with_the_idle_limit() {
    assert!(catches(visitor::run, Sabotage::ExactCookie, "an active visitor is signed out"));
}

fn catches(run: Run, sabotage: Sabotage, expected: &str) -> bool {
    (0..2000).any(|seed| run(seed, sabotage, false).violation.is_some_and(|found| found.contains(expected)))
}

#[test]
fn it_catches_a_write_that_is_not_conditional() {
    assert!(catches(schedule::run, Sabotage::UnconditionalWrite, "an acknowledged change is lost"));
}

#[test]
fn it_catches_a_write_that_ignores_a_logout() {
    assert!(catches(schedule::run, Sabotage::NoLogoutCheck, "an ended session"));
}

#[test]
fn it_catches_a_write_that_is_applied_and_denied() {
    assert!(catches(schedule::run, Sabotage::DeniedWrite, "applied twice"));
}

#[test]
fn a_failure_shows_its_seed_and_its_steps() {
    let report = first_violation(schedule::run, 0..2000, Sabotage::NoLogoutCheck).unwrap();
    assert!(report.contains("FIRST_SEED=") && report.contains("swap s."), "{report}");
}
