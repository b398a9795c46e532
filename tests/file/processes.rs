//! Several processes and threads on one folder.

use crate::store::{Cells, NOW, tree};
use edgesession::{Session, Sessions, driver::File};
use pollster::block_on;
use std::{
    collections::BTreeSet,
    env, fs,
    io::{BufRead, BufReader, Lines, Write},
    os::unix::fs::{MetadataExt, PermissionsExt, symlink},
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
    thread,
    time::Duration,
};
use tempfile::tempdir;

/// A process that ends with its test.
struct Peer(Child, Lines<BufReader<ChildStdout>>);

impl Peer {
    fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    fn node(role: &str, folder: impl AsRef<Path>, arguments: &[&str]) -> Self {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/js/test/file/peer.mjs");
        Self::start(Command::new("node").args([script, role]).arg(folder.as_ref()).args(arguments))
    }

    /// One of these tests again, as the peer, with a temporary folder of its own.
    fn rust(test: &str, temporary: impl AsRef<Path>) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        Self::start(command.args([test, "--nocapture"]).env("IS_PEER", "1").env("TMPDIR", temporary.as_ref()))
    }

    fn line(&mut self) -> String {
        self.1.next().unwrap().unwrap()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

fn is_peer() -> bool {
    env::var_os("IS_PEER").is_some()
}

/// Appends to a new session's list from `threads` copies at once, and from whatever `start_other` starts.
fn distinct_appends(threads: usize, start_other: impl FnOnce(&Path, &str) -> Option<Peer>) -> usize {
    let folder = tempdir().unwrap();
    let sessions = Sessions::builder(File::new(&folder)).timeout(Duration::from_secs(60)).build().unwrap();
    let mut session = block_on(sessions.open(())).unwrap();
    session.set("list", [""; 0]).unwrap();
    block_on(session.flush()).unwrap();
    let id = session.id().unwrap();
    let copies: Vec<Session<File>> = (0..threads).map(|_| block_on(sessions.load(id)).unwrap()).collect();
    let other = start_other(folder.path(), id);
    thread::scope(|scope| {
        for (at, mut copy) in copies.into_iter().enumerate() {
            let append = move |list: Option<Vec<String>>| [list.unwrap(), vec![format!("rust{at}")]].concat();
            copy.update("list", append).unwrap();
            scope.spawn(move || block_on(copy.flush()).unwrap());
        }
    });
    assert!(other.is_none_or(|mut other| other.0.wait().unwrap().success()));
    block_on(session.reload()).unwrap();
    let list: Vec<String> = session.get("list").unwrap().unwrap();
    assert_eq!(BTreeSet::from_iter(&list).len(), list.len());
    list.len()
}

#[test]
fn overlapping_appends_from_100_threads_keep_100_entries() {
    assert_eq!(distinct_appends(100, |_, _| None), 100);
}

#[test]
fn a_large_value_is_whole_during_and_after_kill_9_of_a_busy_writer() {
    let value = |round: usize| ["a", "b"][round % 2].repeat(1 << 20);
    if is_peer() {
        let store = File::new(env::temp_dir());
        for round in 0.. {
            assert!(store.put("cell", store.get("cell").unwrap().as_deref(), Some(&value(round))).unwrap());
            println!("written");
        }
    }
    let folder = tempdir().unwrap();
    let is_whole = || File::new(&folder).get("cell").unwrap().is_some_and(|held| held == value(0) || held == value(1));
    for round in 0..6 {
        let mut peer = Peer::rust("after_kill_9_of_a_busy_writer", &folder);
        while !peer.line().ends_with("written") {}
        thread::sleep(Duration::from_micros(700 * round));
        assert!(is_whole());
        drop(peer);
        assert!(is_whole());
    }
}

#[test]
fn the_default_folder_is_private_or_refused() {
    if !is_peer() {
        let temporary = tempdir().unwrap();
        assert!(Peer::rust("the_default_folder_is_private", &temporary).0.wait().unwrap().success());
        return assert_eq!(tree(&temporary).len(), 2, "the peer leaves a link and its target");
    }
    File::default().create("cell", "value", NOW, None);
    let sessions = Sessions::from_dsn("", []).unwrap().build().unwrap();
    let store = sessions.driver();
    assert_eq!(store.get("cell").unwrap().as_deref(), Some("value"));
    assert!(store.put("cell", Some("value"), None).unwrap());
    let (folder, moved) = (env::temp_dir().join(&tree(env::temp_dir())[0]), env::temp_dir().join("moved"));
    assert_eq!(fs::metadata(&folder).unwrap().mode() & 0o777, 0o700);
    let assert_refused = || {
        for error in [store.get("cell").unwrap_err(), store.put("new", None, Some("x")).unwrap_err()] {
            assert!(error.message().contains("not this user's private folder"));
        }
    };
    fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
    assert_refused();
    fs::set_permissions(&folder, PermissionsExt::from_mode(0o700)).unwrap();
    fs::rename(&folder, &moved).unwrap();
    symlink(&moved, &folder).unwrap();
    assert_refused();
}

#[test]
#[ignore = "needs the npm package: make test-files"]
fn overlapping_appends_from_node_and_rust_keep_100_entries() {
    let start_node = |folder: &Path, id: &str| {
        let mut node = Peer::node("append", folder, &[id, "node"]);
        assert_eq!(node.line(), "ready");
        writeln!(node.0.stdin.as_ref().unwrap(), "go").unwrap();
        Some(node)
    };
    assert_eq!(distinct_appends(50, start_node), 100);
}

#[test]
#[ignore = "needs the npm package: make test-files"]
fn a_session_goes_from_node_to_rust_and_back() {
    for serializer in ["postcard", "json"] {
        let folder = tempdir().unwrap();
        let said = Peer::node("shop", &folder, &[serializer]).line();
        let (id, _) = said.split_once(' ').unwrap();
        let sessions = Sessions::builder(File::new(&folder)).serializer(serializer).build().unwrap();
        let mut session = block_on(sessions.load(id)).unwrap();
        session.update("cart", |cart: Option<Vec<String>>| [cart.unwrap(), vec!["tea".into()]].concat()).unwrap();
        block_on(session.flush()).unwrap();
        assert_eq!(Peer::node("shop", &folder, &[serializer, id]).line(), format!("{id} żółw,tea,żółw"));
        session.delete();
        block_on(session.flush()).unwrap();
        assert_eq!(tree(&folder), [""; 0]);
    }
}

#[test]
#[ignore = "needs the npm package: make test-files"]
fn rust_waits_for_a_stopped_node_process_and_then_fences_it() {
    for next in ["new", ""] {
        let folder = tempdir().unwrap();
        let store = File::new(&folder);
        store.create("cell", "old", NOW, None);
        let mut node = Peer::node("swap", &folder, &["old", next, "SIGSTOP", "rename"]);
        assert_eq!(node.line(), "halting");
        // Rust waits a second first, by when the peer has stopped.
        assert!(store.put("cell", Some("old"), Some("rival")).unwrap());
        assert!(Command::new("sh").arg("-c").arg(format!("kill -CONT {}", node.0.id())).status().unwrap().success());
        assert!(node.line().starts_with(r#"{"isWritten":false"#));
        assert_eq!(store.get("cell").unwrap().as_deref(), Some("rival"));
    }
}
