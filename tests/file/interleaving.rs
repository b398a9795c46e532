//! A writer that stops, or dies, ahead of each of its calls in turn.

use crate::store::{Cells, NOW, tree, watched};
use edgesession::{Error, ErrorCode, driver::file::Fault};
use std::cell::{Cell, RefCell};
use tempfile::{TempDir, tempdir};

type Value = Option<&'static str>;

const CHANGES: [(Value, Value); 3] = [(None, Some("new")), (Some("old"), Some("new")), (Some("old"), None)];

fn holding(value: Value) -> TempDir {
    let folder = tempdir().unwrap();
    assert!(watched(&folder, |_| Ok(())).put("cell", None, value).unwrap());
    folder
}

fn calls_of(expected: Value, next: Value, fsync: bool) -> Vec<&'static str> {
    let calls = RefCell::new(Vec::new());
    let note = |call| {
        calls.borrow_mut().push(call);
        Ok(())
    };
    let folder = holding(expected);
    assert!(watched(&folder, note).fsync(fsync).put("cell", expected, next).unwrap());
    calls.into_inner()
}

/// Each change with each of its steps, and whether it has committed by then.
fn steps() -> impl Iterator<Item = (Value, Value, usize, bool)> {
    CHANGES.into_iter().flat_map(|(expected, next)| {
        let calls = calls_of(expected, next, false);
        let commit = calls.iter().position(|call| *call == "rename").unwrap();
        (0..calls.len()).map(move |step| (expected, next, step, step > commit))
    })
}

#[test]
fn a_writer_that_is_overtaken_at_any_step_fails_when_it_wakes() {
    for (expected, next, step, has_committed) in steps() {
        for rivals in [Some("rival"), None].into_iter().filter(|rivals| *rivals != expected) {
            let folder = holding(expected);
            let rival = watched(&folder, |_| Ok(()));
            let at = Cell::new(0);
            let stopped = watched(&folder, |_| {
                if at.replace(at.get() + 1) == step {
                    assert_eq!(rival.put("cell", expected, rivals).unwrap(), !has_committed);
                }
                Ok(())
            });
            assert_eq!(stopped.put("cell", expected, next).unwrap(), has_committed, "step {step}");
            assert_eq!(rival.get("cell").unwrap().as_deref(), if has_committed { next } else { rivals });
            assert!(tree(&folder).iter().all(|path| !path.starts_with("es-locks/")));
        }
    }
}

#[test]
fn a_writer_whose_claim_and_folders_are_swept_at_any_step_still_succeeds() {
    for (expected, next, step, _) in steps() {
        let folder = holding(expected);
        let at = Cell::new(0);
        let stopped = watched(&folder, |_| {
            if at.replace(at.get() + 1) == step {
                watched(&folder, |_| Ok(())).keys(NOW + 60);
            }
            Ok(())
        });
        assert!(stopped.put("cell", expected, next).unwrap(), "step {step}");
        assert_eq!(stopped.get("cell").unwrap().as_deref(), next);
    }
}

#[test]
fn a_writer_that_dies_at_any_step_leaves_the_key_whole_and_writable() {
    for (expected, next, step, has_committed) in steps() {
        for is_swept in [false, true] {
            let folder = holding(expected);
            let at = Cell::new(0);
            let die =
                |_| if at.replace(at.get() + 1) < step { Ok(()) } else { Err(Fault::Other(Error::store("dead"))) };
            // A failure to tidy does not hide a commit.
            assert_eq!(watched(&folder, die).put("cell", expected, next).ok(), has_committed.then_some(true));
            let survivor = watched(&folder, |_| Ok(()));
            let held = if has_committed { next } else { expected };
            assert_eq!(survivor.get("cell").unwrap().as_deref(), held);
            if is_swept {
                survivor.keys(NOW + 60);
                assert!(tree(&folder).iter().all(|path| held.is_some() && !path.starts_with("es-locks/")));
            }
            assert!(survivor.put("cell", held, Some("later")).unwrap());
            assert!(survivor.put("cell", Some("later"), None).unwrap());
            assert_eq!(tree(&folder), [""; 0]);
        }
    }
}

#[test]
fn a_waiting_writer_makes_no_claim_while_another_is_in_its_way() {
    let folder = holding(Some("old"));
    let die =
        |call| if matches!(call, "rename" | "remove_file") { Err(Fault::Other(Error::store("dead"))) } else { Ok(()) };
    watched(&folder, die).put("cell", Some("old"), Some("lost")).unwrap_err();
    let calls = RefCell::new(Vec::new());
    let note = |call| {
        calls.borrow_mut().push(call);
        Ok(())
    };
    assert!(watched(&folder, note).put("cell", Some("old"), Some("new")).unwrap());
    let count = |name| calls.borrow().iter().filter(|call| **call == name).count();
    assert!(count("names") > 1000 / 64, "it waits a second, in pauses of at most 64 ms");
    assert_eq!(count("create_file"), 2);
}

#[test]
fn a_writer_that_can_never_commit_gives_up() {
    let folder = holding(Some("old"));
    let fenced = watched(&folder, |call| if call == "rename" { Err(Fault::Missing) } else { Ok(()) });
    assert_eq!(fenced.put("cell", Some("old"), Some("new")).unwrap_err().code(), ErrorCode::Contention);
    assert_eq!(fenced.get("cell").unwrap().as_deref(), Some("old"));
}

#[test]
fn with_fsync_content_reaches_the_disk_before_the_commit_and_names_after_it() {
    for (expected, next) in CHANGES {
        for fsync in [false, true] {
            let mut calls = calls_of(expected, next, fsync);
            calls.retain(|call| call.starts_with("sync") || *call == "rename");
            let synced = ["sync_file", "rename", "sync_folder", "sync_folder"];
            assert_eq!(calls, if fsync { &synced[usize::from(next.is_none())..] } else { &["rename"] });
        }
    }
}
