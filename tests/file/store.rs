//! A driver's calls on text, and a file system that can be watched.

use edgesession::{
    Driver, Result,
    driver::{
        ListQuery, Swap,
        file::{Disk, Fault, FileSystem, Folder, Status},
    },
};
use pollster::block_on;
use std::{fs, path::Path};

pub(crate) const NOW: i64 = 1_800_000_000;

pub(crate) trait Cells: Driver {
    fn get(&self, key: &str) -> Result<Option<String>> {
        Ok(block_on(self.read(key))?.map(|bytes| String::from_utf8(bytes).unwrap()))
    }

    fn put(&self, key: &str, expected: Option<&str>, next: Option<&str>) -> Result<bool> {
        let [expected, next] = [expected, next].map(|value| value.map(str::as_bytes));
        block_on(self.swap(Swap { key, expected, next, now: NOW, drop_at: None }))
    }

    fn create(&self, key: &str, value: &str, now: i64, drop_at: Option<i64>) {
        assert!(block_on(self.swap(Swap { key, expected: None, next: Some(value.as_bytes()), now, drop_at })).unwrap());
    }

    fn keys(&self, now: i64) -> Vec<String> {
        let mut keys =
            block_on(self.list(ListQuery { prefix: "", cursor: None, limit: usize::MAX, now })).unwrap().keys;
        keys.sort();
        keys
    }
}

impl<D: Driver> Cells for D {}

/// Every file and folder below this one, as sorted relative paths.
pub(crate) fn tree(directory: impl AsRef<Path>) -> Vec<String> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(directory).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.file_type().unwrap().is_dir() {
            paths.extend(tree(entry.path()).iter().map(|below| format!("{name}/{below}")));
        }
        paths.push(name);
    }
    paths.sort();
    paths
}

/// The relative paths of the files that hold keys.
pub(crate) fn record_files(directory: impl AsRef<Path>) -> Vec<String> {
    tree(directory).into_iter().filter(|path| path.ends_with(".es")).collect()
}

/// Real files. `before` is told of each call and may fail it, and waiting takes no time.
pub(crate) struct Watched<F> {
    disk: Disk,
    before: F,
}

pub(crate) fn watched<F: Fn(&'static str) -> Result<(), Fault>>(
    path: impl AsRef<Path>,
    before: F,
) -> Folder<Watched<F>> {
    Folder::on(Watched { disk: Disk::new(path), before })
}

macro_rules! pass_on {
    ($($call:ident($($argument:ident: $type:ty),*) -> $answer:ty;)*) => {$(
        fn $call(&self, $($argument: $type),*) -> Result<$answer, Fault> {
            (self.before)(stringify!($call))?;
            self.disk.$call($($argument),*)
        }
    )*};
}

impl<F: Fn(&'static str) -> Result<(), Fault>> FileSystem for Watched<F> {
    pass_on! {
        status(path: &str) -> Status;
        read(path: &str, most: usize) -> Vec<u8>;
        names(path: &str) -> Vec<String>;
        create_file(path: &str, content: &[u8]) -> ();
        create_folder(path: &str) -> ();
        rename(from: &str, to: &str) -> ();
        remove_file(path: &str) -> ();
        remove_folder(path: &str) -> ();
        sync_file(path: &str) -> ();
        sync_folder(path: &str) -> ();
    }

    fn random(&self) -> Result<u64> {
        self.disk.random()
    }

    async fn sleep(&self, _millis: u32) {}
}
