//! What `read` and `swap` promise.

use super::trial::{Bytes, Outcome, Trial, demand, demand_keys, text, together};
use crate::{Driver, limits::RECORD_BYTES};
use alloc::{format, string::String, vec, vec::Vec};

const LONGEST_KEY: usize = 200;
const RIVALS: u8 = 12;

/// An atomic driver refuses this swap and changes nothing. Any other writes it, and answers true.
async fn swap_in_vain(trial: &Trial<'_, impl Driver>, key: &str, expected: Bytes<'_>, next: Bytes<'_>) -> Outcome {
    let held = trial.read(key).await?;
    let is_written = trial.swap(key, expected, next, None).await?;
    if trial.is_atomic() {
        demand(!is_written, format_args!("a swap of {key} succeeded although it held something else than expected"))?;
    } else {
        demand(is_written, "a driver that is not atomic must answer true")?;
        trial.expect(key, next, "after a write without comparing").await?;
        trial.write(key, next, held.as_deref(), None).await?;
    }
    trial.expect(key, held.as_deref(), "after a refused swap").await
}

async fn write_in_turn(trial: &Trial<'_, impl Driver>, key: &str, values: &[Bytes<'_>]) -> Outcome {
    let mut held = None;
    trial.expect(key, held, "before any write").await?;
    for &next in values {
        trial.write(key, held, next, Some(3600)).await?;
        trial.expect(key, next, "after a swap").await?;
        held = next;
    }
    Ok(())
}

async fn keep_apart(trial: &Trial<'_, impl Driver>, keys: &[String]) -> Outcome {
    for key in keys {
        trial.write(key, None, text(key), None).await?;
    }
    let mut listed = trial.list("", 500).await?;
    listed.retain(|key| keys.contains(key));
    demand_keys(&listed, keys)?;
    for key in keys {
        trial.expect(key, text(key), "beside similar keys").await?;
        trial.remove(key).await?;
    }
    Ok(())
}

pub(super) async fn a_key_is_created_replaced_and_removed(trial: &Trial<'_, impl Driver>) -> Outcome {
    let values = [text("first"), text("a longer second"), text("3"), None, text("again")];
    write_in_turn(trial, &trial.key("cell"), &values).await
}

pub(super) async fn a_swap_that_changes_nothing_succeeds(trial: &Trial<'_, impl Driver>) -> Outcome {
    write_in_turn(trial, &trial.key("same"), &[None, text("same"), text("same")]).await
}

pub(super) async fn a_swap_that_expects_something_else_is_refused(trial: &Trial<'_, impl Driver>) -> Outcome {
    let key = trial.key("held");
    trial.write(&key, None, text("value"), None).await?;
    for expected in [None, text("other"), text("VALUE"), text("valu"), text("value "), text("value\0")] {
        swap_in_vain(trial, &key, expected, text("intruder")).await?;
        swap_in_vain(trial, &key, expected, None).await?;
    }
    Ok(())
}

pub(super) async fn a_removed_key_is_not_brought_back(trial: &Trial<'_, impl Driver>) -> Outcome {
    let key = trial.create("removed", None).await?;
    trial.remove(&key).await?;
    swap_in_vain(trial, &key, text(&key), text("revenant")).await?;
    swap_in_vain(trial, &key, text(&key), None).await?;
    trial.expect_keys(&[]).await
}

pub(super) async fn values_keep_every_byte(trial: &Trial<'_, impl Driver>) -> Outcome {
    let key = trial.key("bytes");
    let every: Vec<u8> = (0..=u8::MAX).collect();
    let values: [&[u8]; _] = [&every, b"\0", b"\0\0", b" ", b"\n", b"\xc3(", b"\xef\xbb\xbf", b"'\\\0\"", b"\xfe"];
    write_in_turn(trial, &key, &values.map(Some)).await?;
    swap_in_vain(trial, &key, Some(b"\xff"), text("the same only as text")).await
}

pub(super) async fn the_largest_value_is_compared_to_its_last_byte(trial: &Trial<'_, impl Driver>) -> Outcome {
    let key = trial.key("large");
    // No short period, so that a misplaced chunk shows.
    let large: Vec<u8> = (0u32..).take(RECORD_BYTES).map(|at| at.wrapping_mul(0x9e37_79b1).to_be_bytes()[0]).collect();
    let mut other = large.clone();
    other[RECORD_BYTES - 1] ^= 1;
    write_in_turn(trial, &key, &[Some(&other), Some(&large)]).await?;
    swap_in_vain(trial, &key, Some(&other), text("small")).await?;
    trial.write(&key, Some(&large), None, None).await
}

pub(super) async fn the_shortest_and_longest_keys_are_kept_apart(trial: &Trial<'_, impl Driver>) -> Outcome {
    let mut keys = Vec::from(["q", "-", "_", "7"].map(String::from));
    for filler in ["a", "A", "."] {
        let start = filler.repeat(LONGEST_KEY - 1 - trial.prefix.len());
        keys.extend([1, 2].map(|end| trial.key(format_args!("{start}{end}"))));
    }
    keep_apart(trial, &keys).await
}

pub(super) async fn keys_that_differ_in_case_or_punctuation_are_kept_apart(trial: &Trial<'_, impl Driver>) -> Outcome {
    let names = ["ab", "aB", "Ab", "AB", "a.b", "a-b", "a_b", "a..b", "ab.", "ab..", "1", "01", "1.0", "ab.lock"];
    keep_apart(trial, &names.map(|name| trial.key(name))).await
}

pub(super) async fn one_of_overlapping_swaps_wins(trial: &Trial<'_, impl Driver>) -> Outcome {
    for (name, held) in [("created", None), ("replaced", text("start"))] {
        let key = trial.key(name);
        trial.write(&key, None, held, None).await?;
        let nexts: Vec<_> = (0..RIVALS).map(|at| (held.is_none() || at % 3 != 1).then(|| vec![at])).collect();
        let answers = together(nexts.iter().map(|next| trial.swap(&key, held, next.as_deref(), None))).await?;
        let winners: Vec<_> = nexts.iter().zip(answers).filter_map(|(next, won)| won.then_some(next)).collect();
        let wanted = if trial.is_atomic() { 1 } else { nexts.len() };
        demand(winners.len() == wanted, format_args!("{} overlapping swaps succeeded, not {wanted}", winners.len()))?;
        let last = trial.read(&key).await?;
        demand(winners.contains(&&last), "after overlapping swaps the key does not hold what a successful one wrote")?;
    }
    Ok(())
}

pub(super) async fn overlapping_swaps_of_different_keys_all_succeed(trial: &Trial<'_, impl Driver>) -> Outcome {
    for key in together((0..RIVALS).map(|at| trial.create(at, None))).await? {
        trial.expect(&key, text(&key), "after overlapping swaps of other keys").await?;
    }
    Ok(())
}

pub(super) async fn a_read_during_a_replacement_sees_a_whole_value(trial: &Trial<'_, impl Driver>) -> Outcome {
    let key = trial.key("whole");
    let version = |at: u8| vec![at; 20_000 + usize::from(at)];
    trial.write(&key, None, Some(&version(0)), None).await?;
    for at in 0..8 {
        let (old, new) = (version(at), version(at + 1));
        let write_or_read = async |is_writer: bool| {
            if is_writer {
                return trial.write(&key, Some(&old), Some(&new), None).await;
            }
            let is_whole = trial.read(&key).await?.is_some_and(|seen| seen == old || seen == new);
            demand(is_whole, format!("a read during a replacement of {key} saw neither the old value nor the new"))
        };
        together([true, false, false].map(&write_or_read)).await?;
    }
    Ok(())
}
