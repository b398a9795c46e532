//! What the fuzz tests share: a short seeded run, or with `FUZZ_SECONDS` a long one from a new seed.

use fastrand::Rng;
use std::{
    panic::{self, AssertUnwindSafe},
    time::Instant,
};

const SEEDED_RUNS: usize = 2000;

fn mutate(input: &mut Vec<u8>, other: &[u8], tokens: &[&[u8]], rng: &mut Rng) {
    let at = rng.usize(..input.len());
    let end = (at + rng.usize(..12)).min(input.len());
    match rng.u8(..7) {
        0 => input[at] = rng.u8(..),
        1 => input[at] = rng.u8(..40),
        2 => input[at] = input[at].wrapping_add(if rng.bool() { 1 } else { 255 }),
        3 => drop(input.drain(at.max(1).min(end)..end)),
        4 => drop(input.splice(at..if rng.bool() { at } else { end }, rng.choice(tokens).unwrap().iter().copied())),
        5 => drop(input.splice(at..at, input[at..end].repeat(rng.usize(1..40)))),
        _ => drop(input.splice(at..at, other[rng.usize(..other.len())..].iter().take(rng.usize(..80)).copied())),
    }
}

/// Gives `exercise` mutants of the corpus, with `tokens` spliced in. It says whether the parser accepted one.
pub(crate) fn fuzz(
    name: &str,
    mut corpus: Vec<Vec<u8>>,
    tokens: &[&[u8]],
    mut exercise: impl FnMut(&[u8], &mut Rng) -> bool,
) {
    let seconds = std::env::var("FUZZ_SECONDS").ok().map(|seconds| seconds.parse::<u64>().unwrap());
    let mut rng = if seconds.is_some() { Rng::new() } else { Rng::with_seed(1) };
    let originals = corpus.len();
    let (start, mut runs, mut accepted) = (Instant::now(), 0, 0);
    while seconds.map_or(runs < SEEDED_RUNS, |seconds| start.elapsed().as_secs() < seconds) {
        let mut input = rng.choice(&corpus).unwrap().clone();
        for _ in 0..rng.usize(1..4) {
            mutate(&mut input, &corpus[rng.usize(..originals)], tokens, &mut rng);
            input.resize(input.len().max(1), 0);
        }
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| exercise(&input, &mut rng)));
        let Ok(is_accepted) = outcome else { panic!("{name}: b\"{}\"", input.escape_ascii()) };
        // Mutants that are accepted breed, so that changes add up.
        if is_accepted && input.len() < 4000 {
            corpus.push(input);
            if corpus.len() > 2000 {
                corpus.swap_remove(rng.usize(originals..corpus.len()));
            }
        }
        (runs, accepted) = (runs + 1, accepted + usize::from(is_accepted));
    }
    println!("{name}: {runs} mutants, of which {accepted} were accepted");
    assert!(accepted > runs / 50 && accepted < runs);
}
