//! The crate and CGI::Session on one folder.

use crate::judge::{SERIALIZERS, perl};
use edgesession::{
    ErrorCode, Sessions,
    perl::{Files, Format},
};
use pollster::block_on;
use std::{fs, path::Path, thread, time::Duration};

/// Runs `code` with `$s` as the session of this id, or as a new one.
fn in_perl(dsn: &str, folder: &Path, id: &str, code: &str) -> String {
    let script = format!(
        "my ($dsn, $folder, $id) = @ARGV;
        my $s = CGI::Session->new($dsn || undef, $id, {{ Directory => $folder, IDFile => qq($folder/ids) }}); {code}; $s->flush"
    );
    perl(&["-MCGI::Session", "-e", &script, dsn, folder.to_str().unwrap(), id])
}

#[test]
fn perl_and_the_crate_share_a_login_until_it_ends() {
    for (format, name) in SERIALIZERS {
        let (folder, dsn) = (tempfile::tempdir().unwrap(), format!("serializer:{name}"));
        let sessions = Sessions::builder(Files::new(folder.path())).perl(format).build().unwrap();
        let id = in_perl(&dsn, folder.path(), "", "$s->param(user => bless ['ada'], 'User'); print $s->id");

        let mut session = block_on(sessions.load(id.as_str())).unwrap();
        assert_eq!(session.get::<Vec<String>>("user").unwrap().unwrap(), ["ada"]);
        session.set("visits", 2).unwrap();
        block_on(session.flush()).unwrap();
        let code = "print ref $s->param('user'); $s->param(visits => $s->param('visits') + 1)";
        assert_eq!(in_perl(&dsn, folder.path(), &id, code), "User");
        block_on(session.reload()).unwrap();
        assert_eq!(session.get::<u32>("visits").unwrap(), Some(3));

        in_perl(&dsn, folder.path(), &id, "$s->delete");
        session.set("visits", 4).unwrap();
        assert_eq!(block_on(session.flush()).unwrap_err().code(), ErrorCode::Gone);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}

#[test]
fn both_count_ids_in_one_file() {
    let folder = tempfile::tempdir().unwrap();
    let files = Files::new(folder.path()).id_file(folder.path().join("ids"));
    let sessions = Sessions::builder(files).perl(Format::Dumper).id("incr").build().unwrap();
    assert_eq!(in_perl("id:incr", folder.path(), "", "print $s->id"), "1");
    assert_eq!(block_on(sessions.open(())).unwrap().id(), Some("2"));
    assert_eq!(in_perl("id:incr", folder.path(), "", "print $s->id"), "3");
}

#[test]
fn parallel_updates_all_count_and_a_held_lock_is_a_timeout() {
    let folder = tempfile::tempdir().unwrap();
    let id = in_perl("", folder.path(), "", "print $s->id");
    let builder = || Sessions::builder(Files::new(folder.path())).perl(Format::Dumper);
    let add_ten = || {
        let sessions = builder().timeout(Duration::from_secs(60)).build().unwrap();
        for _ in 0..10 {
            let mut session = block_on(sessions.load(id.as_str())).unwrap();
            session.update("n", |n: Option<u32>| n.unwrap_or(0) + 1).unwrap();
            block_on(session.flush()).unwrap();
        }
    };
    thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(add_ten))));
    assert_eq!(in_perl("", folder.path(), &id, "print $s->param('n')"), "30");

    let file = fs::File::open(folder.path().join(format!("cgisess_{id}"))).unwrap();
    file.lock().unwrap();
    let impatient = builder().timeout(Duration::from_millis(50)).build().unwrap();
    assert_eq!(block_on(impatient.load(id.as_str())).unwrap_err().code(), ErrorCode::Timeout);
}

#[test]
fn a_listing_gives_each_id_once() {
    use edgesession::{Driver, driver::ListQuery};
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.dat", "b.dat", "c.dat", "d.dat", "e.dat", "other", "not an id.dat"] {
        fs::write(folder.path().join(name), "x").unwrap();
    }
    let files = Files::new(folder.path()).file_name("", ".dat");
    let (mut keys, mut cursor) = (Vec::new(), None);
    loop {
        let page = block_on(files.list(ListQuery { prefix: "", cursor: cursor.as_deref(), limit: 2, now: 0 })).unwrap();
        keys.extend(page.keys);
        cursor = page.cursor;
        if cursor.is_none() {
            break;
        }
    }
    keys.sort();
    assert_eq!(keys, ["a", "b", "c", "d", "e"]);
}
