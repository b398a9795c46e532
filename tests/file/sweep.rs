//! What the sweep frees, and what it and a listing cost.

use crate::store::{Cells, NOW, record_files, tree, watched};
use edgesession::{
    Driver,
    driver::{File, ListQuery, Swap},
};
use std::{cell::Cell, collections::BTreeSet, fs};
use tempfile::{TempDir, tempdir};

fn filled(keys: usize, drop_at: Option<i64>) -> TempDir {
    let folder = tempdir().unwrap();
    let store = File::new(&folder);
    (0..keys).for_each(|at| store.create(&format!("s.{at}"), "x", NOW - 1, drop_at));
    folder
}

/// A driver that counts one kind of call.
fn counting<'a>(folder: &'a TempDir, counted: &'static str, count: &'a Cell<usize>) -> impl Driver + 'a {
    watched(folder, move |call| {
        count.update(|count| count + usize::from(call == counted));
        Ok(())
    })
}

#[test]
fn a_hundred_abandoned_keys_end_in_an_empty_folder_a_few_at_each_write() {
    let (folder, renames) = (filled(100, Some(NOW)), Cell::new(0));
    let store = counting(&folder, "rename", &renames);
    for (expected, next) in [(None, Some("x")), (Some("x"), None)].repeat(4) {
        assert!(store.put("visitor", expected, next).unwrap());
        assert!(renames.take() <= 1 + 64);
    }
    assert_eq!(tree(&folder), [""; 0]);
}

#[test]
fn the_sweep_keeps_up_with_new_keys_even_where_each_process_makes_only_one() {
    for is_short_lived in [false, true] {
        let folder = tempdir().unwrap();
        let lasting = File::new(&folder);
        for at in 0..800 {
            let store = if is_short_lived { File::new(&folder) } else { lasting.clone() };
            let now = NOW + at / 100;
            store.create(&format!("s.{at}"), "x", now, Some(now + 1));
        }
        let left = record_files(&folder).len();
        assert!((100..300).contains(&left), "{left} files are left, of which 100 are not due");
    }
}

#[test]
fn a_process_that_only_replaces_sweeps_once_ten_seconds_have_passed() {
    let folder = filled(1, Some(NOW));
    File::new(&folder).create("cell", "x", NOW - 1, None);
    let store = File::new(&folder);
    for (now, files) in [(NOW, 2), (NOW + 9, 2), (NOW + 10, 1)] {
        let touch = Swap { key: "cell", expected: Some(b"x"), next: Some(b"x"), now, drop_at: None };
        assert!(pollster::block_on(store.swap(touch)).unwrap());
        assert_eq!(record_files(&folder).len(), files);
    }
}

#[test]
fn a_key_that_is_renewed_while_the_sweep_is_about_to_free_it_stays() {
    let folder = filled(1, Some(NOW));
    let path = folder.path().join(&record_files(&folder)[0]);
    let store = watched(&folder, |call| {
        if call == "create_folder" {
            fs::write(&path, "esf1 7 never\nrenewed").unwrap();
        }
        Ok(())
    });
    assert_eq!(store.keys(NOW), ["s.0"]);
    assert_eq!(store.get("s.0").unwrap().as_deref(), Some("renewed"));
}

#[test]
fn a_page_reads_only_the_shards_that_it_needs() {
    let (folder, listings) = (filled(2000, None), Cell::new(0));
    let store = counting(&folder, "names", &listings);
    let (mut seen, mut cursor) = (BTreeSet::new(), None);
    loop {
        let query = ListQuery { prefix: "s.", cursor: cursor.as_deref(), limit: 20, now: NOW };
        let page = pollster::block_on(store.list(query)).unwrap();
        assert!(listings.take() < 40);
        assert!(page.keys.into_iter().all(|key| seen.insert(key)));
        cursor = page.cursor;
        if cursor.is_none() {
            break;
        }
    }
    assert_eq!(seen.len(), 2000);
}
