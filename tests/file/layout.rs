//! The files themselves. `golden.json` is shared with the tests of Node's driver.

use crate::store::{Cells, NOW, record_files, tree};
use edgesession::{
    ErrorCode,
    driver::{File, contract::Contract},
};
use serde::Deserialize;
use std::{
    fs,
    os::unix::fs::{MetadataExt, symlink},
    path::{Path, PathBuf},
    time::{Duration, UNIX_EPOCH},
};
use tempfile::{TempDir, tempdir};

const DAMAGED: Option<&str> = Some("\0damaged");
const DAY: i64 = 86_400;

#[derive(Deserialize)]
struct Golden {
    files: Vec<GoldenFile>,
    damaged: Vec<String>,
    foreign: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct GoldenFile {
    key: String,
    value: String,
    drop_at: Option<i64>,
    path: String,
    content: String,
}

fn golden() -> Golden {
    let mut golden: Golden = serde_json::from_str(include_str!("golden.json")).unwrap();
    golden.files.sort_by_key(|file| file.key.clone());
    golden
}

fn plant(path: &Path, content: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

/// A folder in which the key `cell` holds "value", and the path of its file.
fn with_cell() -> (TempDir, File, PathBuf) {
    let folder = tempdir().unwrap();
    let store = File::new(&folder);
    store.create("cell", "value", NOW, None);
    let path = folder.path().join(&record_files(&folder)[0]);
    (folder, store, path)
}

fn assert_mendable(store: &File, damage: impl Fn()) {
    for next in [Some("mended"), None] {
        damage();
        assert_eq!(store.get("cell").unwrap().as_deref(), DAMAGED);
        assert!(!store.put("cell", None, Some("new")).unwrap());
        assert!(store.put("cell", DAMAGED, next).unwrap());
        assert_eq!(store.get("cell").unwrap().as_deref(), next);
    }
}

#[test]
fn the_file_driver_keeps_the_contract() {
    let folder = tempdir().unwrap();
    pollster::block_on(Contract::new(&File::new(&folder), NOW).run()).unwrap();
}

#[test]
fn keys_are_written_as_the_golden_files() {
    let folder = tempdir().unwrap();
    for file in golden().files {
        File::new(&folder).fsync(true).create(&file.key, &file.value, NOW, file.drop_at);
        assert_eq!(fs::read_to_string(folder.path().join(file.path)).unwrap(), file.content);
    }
    assert_eq!(record_files(&folder).len(), golden().files.len());
}

#[test]
fn the_golden_files_are_read_listed_and_swept_and_foreign_files_are_left_alone() {
    let (folder, Golden { files, foreign, .. }) = (tempdir().unwrap(), golden());
    let store = File::new(&folder);
    for path in &foreign {
        plant(&folder.path().join(path), "esf1 1 1\nx");
    }
    for file in &files {
        plant(&folder.path().join(&file.path), &file.content);
        assert_eq!(store.get(&file.key).unwrap().as_ref(), Some(&file.value));
    }
    assert_eq!(store.keys(NOW), Vec::from_iter(files.iter().map(|file| &*file.key)));
    let lasting = files.iter().filter(|file| file.drop_at.is_none());
    assert_eq!(store.keys(3 * NOW), Vec::from_iter(lasting.map(|file| &*file.key)));
    assert!(foreign.iter().all(|path| folder.path().join(path).exists()));
}

#[test]
fn a_damaged_file_reads_as_damaged_bytes_which_can_be_replaced_or_removed() {
    let (_folder, store, path) = with_cell();
    let oversized = [format!("esf1 1048577 never\n{}", "x".repeat(1_048_577)), "x".repeat(3 << 20)];
    for content in golden().damaged.iter().chain(&oversized) {
        assert_mendable(&store, || plant(&path, content));
    }
}

#[test]
fn a_file_with_no_header_is_swept_30_days_after_it_was_written() {
    let (_folder, store, path) = with_cell();
    fs::File::create(path).unwrap().set_modified(UNIX_EPOCH + Duration::from_secs(NOW.unsigned_abs())).unwrap();
    assert_eq!(store.keys(NOW + 30 * DAY - 1), ["cell"]);
    assert_eq!(store.keys(NOW + 30 * DAY), [""; 0]);
}

#[test]
fn a_file_of_a_newer_format_is_an_error_and_is_neither_overwritten_nor_swept() {
    let (_folder, store, path) = with_cell();
    plant(&path, "esf2 anything");
    assert_eq!(store.get("cell").unwrap_err().code(), ErrorCode::Format);
    assert_eq!(store.put("cell", None, Some("new")).unwrap_err().code(), ErrorCode::Format);
    assert_eq!(store.keys(2 * NOW), ["cell"]);
}

#[test]
fn folders_and_files_are_private_and_made_when_first_needed() {
    let parent = tempdir().unwrap();
    let store = File::new(parent.path().join("a/b"));
    assert_eq!((store.get("cell").unwrap(), store.keys(NOW), tree(&parent)), (None, vec![], vec![]));
    store.create("cell", "value", NOW, None);
    assert_eq!(tree(&parent).len(), 5);
    for path in tree(&parent) {
        let mode = fs::metadata(parent.path().join(&path)).unwrap().mode() & 0o777;
        assert_eq!(mode, if path.ends_with(".es") { 0o600 } else { 0o700 }, "{path}");
    }
}

#[test]
fn a_link_in_place_of_a_file_is_not_followed() {
    let ((_folder, store, path), outside) = (with_cell(), tempdir().unwrap());
    plant(&outside.path().join("target"), "esf1 6 1\nsecret");
    for target in ["target", "nothing"] {
        assert_mendable(&store, || {
            plant(&path, "");
            fs::remove_file(&path).unwrap();
            symlink(outside.path().join(target), &path).unwrap();
        });
    }
    assert_eq!(tree(&outside), ["target"]);
    assert_eq!(fs::read_to_string(outside.path().join("target")).unwrap(), "esf1 6 1\nsecret");
}

#[test]
fn a_link_in_place_of_a_subfolder_is_refused() {
    for is_shard in [true, false] {
        let ((folder, store, path), outside) = (with_cell(), tempdir().unwrap());
        let subfolder = if is_shard { path.parent().unwrap().into() } else { folder.path().join("es-locks") };
        fs::rename(&subfolder, outside.path().join("moved")).unwrap();
        symlink(outside.path().join("moved"), &subfolder).unwrap();
        let before = tree(&outside);
        assert_eq!(store.get("cell").is_err(), is_shard);
        for next in [Some("new"), None] {
            assert!(store.put("cell", Some("value"), next).unwrap_err().message().contains("is a link"));
        }
        assert_eq!(tree(&outside), before);
    }
}

#[test]
fn no_key_reaches_outside_the_folder() {
    let parent = tempdir().unwrap();
    let store = File::new(parent.path().join("store"));
    for key in ["", ".", "..", "../x", "a/../../x", "/x", "a\\b", "a\0", "a\n", "a+8", "é", &"a".repeat(201)] {
        assert_eq!(store.get(key).unwrap_err().code(), ErrorCode::Invalid);
        assert_eq!(store.put(key, None, Some("value")).unwrap_err().code(), ErrorCode::Invalid);
    }
    assert_eq!(File::new("").get("cell").unwrap_err().code(), ErrorCode::Config);
    assert_eq!(tree(&parent), [""; 0]);
}

#[test]
fn an_error_names_the_cause_and_the_folder_but_no_key() {
    let (folder, _, path) = with_cell();
    let error = File::new(&path).put("s.secret", None, Some("value")).unwrap_err();
    let told = format!("{error:?}");
    assert_eq!(error.code(), ErrorCode::Store);
    assert!(told.contains("NotADirectory") && told.contains(folder.path().to_str().unwrap()), "{told}");
    assert!(!told.contains("secret"), "{told}");
}
