//! What `list` promises. Any page may be empty, and keys may come in any order.

use super::trial::{Outcome, Trial, demand, demand_keys, text};
use crate::Driver;
use alloc::{format, vec::Vec};

pub(super) async fn pages_keep_to_their_limit_and_give_each_key_once(trial: &Trial<'_, impl Driver>) -> Outcome {
    trial.expect_keys(&[]).await?;
    let keys = trial.fill(0..24, None).await?;
    for limit in [1, 5, 12, 23, 24, 500] {
        demand_keys(&trial.list(&trial.prefix, limit).await?, &keys)?;
    }
    Ok(())
}

pub(super) async fn a_prefix_is_matched_exactly(trial: &Trial<'_, impl Driver>) -> Outcome {
    let keys = trial.fill(["a", "a_", "a_1", "ab1", "a.1", "a-1", "A_1", "az", "aZ", "b", "ba_1"], None).await?;
    for start in ["a", "a_", "a.", "a-", "A", "a_1", "az", "_", "a_12"] {
        let prefix = trial.key(start);
        let wanted: Vec<_> = keys.iter().filter(|key| key.starts_with(&prefix)).cloned().collect();
        demand_keys(&trial.list(&prefix, 2).await?, &wanted)?;
    }
    Ok(())
}

pub(super) async fn a_listing_goes_on_past_other_prefixes(trial: &Trial<'_, impl Driver>) -> Outcome {
    trial.fill((0..20).flat_map(|at| [format!("a{at}"), format!("z{at}")]), None).await?;
    let keys = trial.fill(["m1", "m2", "m3"], None).await?;
    demand_keys(&trial.list(&trial.key("m"), 1).await?, &keys)
}

pub(super) async fn removing_each_page_hides_none_of_the_next(trial: &Trial<'_, impl Driver>) -> Outcome {
    let keys = trial.fill(0..30, None).await?;
    let listed = trial.list_from(&trial.prefix, None, 4, async |page| {
        for key in page {
            trial.remove(key).await?;
        }
        Ok(())
    });
    demand_keys(&listed.await?, &keys)?;
    trial.expect_keys(&[]).await
}

pub(super) async fn a_key_that_stays_is_listed_once_while_others_change(trial: &Trial<'_, impl Driver>) -> Outcome {
    let staying = trial.fill((0..36).step_by(2), None).await?;
    let mut leaving = trial.fill((1..36).step_by(2), None).await?.into_iter();
    let mut newcomers = ["-1", "z1", "-2", "z2", "-3", "z3"].into_iter();
    let listed = trial.list_from(&trial.prefix, None, 3, async |page| {
        for key in leaving.by_ref().take(3) {
            trial.remove(&key).await?;
        }
        for key in page.iter().filter(|key| staying.contains(key)) {
            trial.swap(key, text(key), text("replaced"), Some(7200)).await?;
        }
        trial.fill(newcomers.by_ref().take(2), None).await.map(drop)
    });
    let mut listed = listed.await?;
    listed.retain(|key| staying.contains(key));
    demand_keys(&listed, &staying)
}

pub(super) async fn a_cursor_can_be_used_again(trial: &Trial<'_, impl Driver>) -> Outcome {
    let keys = trial.fill(0..12, None).await?;
    let first = trial.page(&trial.prefix, None, 5).await?;
    demand(first.cursor.is_some(), "a listing ended before its last key")?;
    for limit in [3, 500] {
        let rest = trial.list_from(&trial.prefix, first.cursor.clone(), limit, async |_| Ok(())).await?;
        demand_keys(&[first.keys.clone(), rest].concat(), &keys)?;
    }
    Ok(())
}
