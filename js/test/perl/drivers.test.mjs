// Every driver and serializer, with the real Perl on the other side.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { startMariaDb, startPostgres, startRedis } from "../databases/servers.mjs";
import { edgesession, words } from "./command.mjs";
import { CREATE_TABLE, newFolder, SERIALIZERS, shared } from "./judge.mjs";

const servers = { mysql: await startMariaDb(), postgresql: await startPostgres() };
let tables = 0;

function argumentsFor(driver, column) {
  if (!column) return { Directory: newFolder() };
  const TableName = `Sessions${tables++}`;
  if (driver === "sqlite") return { DataSource: `dbi:SQLite:dbname=${join(newFolder(), "shop.db")}`, TableName };
  const { dbi, user, password } = servers[driver];
  return {
    DataSource: dbi,
    User: user,
    Password: password,
    TableName,
    ...(column === "BYTEA" && { ColumnType: "binary" }),
  };
}

async function sharedTable(driver, serializer, column, more = {}) {
  const store = shared(`driver:${driver};serializer:${serializer}`, { ...argumentsFor(driver, column), ...more });
  await store.perl(CREATE_TABLE, [store.args.TableName, column]);
  return store;
}

const stores = [["file"], ["db_file"], ["sqlite", "TEXT"], ["mysql", "BLOB"], ["postgresql", "BYTEA"]];
const textColumns = [
  ["mysql", "TEXT"],
  ["postgresql", "TEXT"],
];
const cases = [
  ...stores.flatMap(([driver, column]) => SERIALIZERS.map((serializer) => [driver, serializer, column])),
  // Perl itself cannot keep Storable's bytes in these.
  ...textColumns.flatMap(([driver, column]) => ["default", "freezethaw"].map((name) => [driver, name, column])),
];

for (const [driver, serializer, column] of cases) {
  describe(`${driver} ${column ?? ""} with ${serializer}`, () => {
    const isPostgresText = driver === "postgresql" && column === "TEXT";
    let ahead = 0;
    const clock = () => Date.now() + ahead * 1000;
    const dsn = `driver:${driver};serializer:${serializer}`;
    const { sessions, perl, change, errors, args } = shared(dsn, argumentsFor(driver, column), { clock });
    const at = async (seconds, work) => {
      ahead = seconds;
      return work().finally(() => (ahead = 0));
    };
    const state = (id) =>
      perl("my $s = load($input); $s->is_expired ? 'expired' : $s->is_empty ? 'empty' : 'live'", id);
    before(() => column && perl(CREATE_TABLE, [args.TableName, column]));

    test("Perl writes, we read and change, and Perl reads", async () => {
      const id = await perl(`my $cart = ['tea'];
        stored(user => bless({ name => "Zo\\xc3\\xab", role => 'guest' }, 'User'), cart => $cart, saved => $cart, old => 'x')`);
      await change(id, (session) => {
        assert.deepEqual(session.get("user"), { name: "Zo\xc3\xab", role: "guest" });
        session.set("user", { ...session.get("user"), role: "it's $admin" });
        session.set("visits", 2);
        session.clear("old");
      });
      assert.equal(
        // DBD::Pg gives back every string of a text column as characters.
        await perl(`describe(parameters(load($input))) ${isPostgresText ? "=~ s/:u/:/r" : ""}`, id),
        String.raw`{"cart":["tea"],"saved":again(1),"user":User{"name":"Zo\x{c3}\x{ab}","role":"it's $admin"},"visits":"2"}`,
      );
      assert.equal((await sessions.load(id)).get("visits"), 2);
    });

    test("Perl takes up a session of ours, also under a new id", async () => {
      const session = await sessions.open();
      const name = serializer === "freezethaw" ? "ada" : "Zoë \u{1f600}";
      session.set("user", name);
      session.expire("1h");
      await session.flush();
      const former = session.id;
      const code = "my $s = load($input); [$s->id, $s->param('user'), $s->expire + 0, $s->ctime + 0]";
      assert.deepEqual(await perl(code, former), [former, name, 3600, session.ctime]);
      session.regenerate();
      await session.flush();
      assert.deepEqual(await perl(code, session.id), [session.id, name, 3600, session.ctime]);
      assert.equal(await state(former), "empty");
    });

    test("a logout on either side is seen by the other, and our slow request does not undo Perl's", async () => {
      const ours = await perl("stored(user => 'ada')");
      await change(ours, (session) => session.delete());
      assert.equal(await state(ours), "empty");

      const theirs = await perl("stored(user => 'ada')");
      const slow = await sessions.load(theirs);
      await perl("my $s = load($input); $s->delete; $s->flush", theirs);
      slow.set("late", true);
      await assert.rejects(slow.flush(), { code: "gone" });
      assert.equal((await sessions.load(theirs)).isEmpty, true);
      assert.equal(await state(theirs), "empty");
    });

    test("limits set on either side are kept by the other", async () => {
      const id = await perl(`my $s = load(stored(user => 'ada', admin => 'yes'));
        $s->expire('2h'); $s->expire(admin => '1h'); $s->flush; $s->id`);
      assert.deepEqual((await at(4000, () => sessions.load(id))).keys(), ["user"]);
      assert.equal((await at(8000, () => sessions.load(id))).isExpired, true);
      assert.equal(await state(id), "empty");

      const anHourAgo = (limit) =>
        at(-3600, async () => {
          const session = await sessions.open();
          session.param({ user: "ada", admin: "yes" });
          limit(session);
          await session.flush();
          return session.id;
        });
      assert.equal(await state(await anHourAgo((session) => session.expire("30m"))), "expired");
      const partly = await anHourAgo((session) => session.expire("admin", "30m"));
      assert.deepEqual(await perl("[load($input)->param]", partly), ["user"]);
    });

    test("our writes merge with one another and with what Perl wrote meanwhile", async () => {
      const id = await perl("stored()");
      const requests = await Promise.all(Array.from({ length: 8 }, () => sessions.load(id)));
      await perl("my $s = load($input); $s->param(perl => 'was here'); $s->flush", id);
      for (const session of requests) session.update("count", (count = 0) => count + 1);
      await Promise.all(requests.map((session) => session.flush()));
      assert.equal(await perl("describe(parameters(load($input)))", id), '{"count":"8","perl":"was here"}');
    });

    test("find visits each of Perl's sessions once, across pages", async () => {
      const ids = await perl("[map { stored(found => 'yes') } 1 .. 5]");
      const seen = [];
      let cursor;
      do {
        ({ cursor } = await sessions.find((session) => session.has("found") && seen.push(session.id), {
          limit: 2,
          cursor,
        }));
      } while (cursor);
      assert.deepEqual(seen.sort(), ids.sort());
      assert.deepEqual(errors, []);
    });
  });
}

test("NUL is refused for PostgreSQL's text, where Perl could not write the session again", async () => {
  const session = await (await sharedTable("postgresql", "default", "TEXT")).sessions.open();
  for (const value of ["a\0", new Uint8Array(1)]) assert.throws(() => session.set("nul", value), { code: "invalid" });
});

test("FreezeThaw holds any character in PostgreSQL's text, but for NUL", async () => {
  const { perl, change } = await sharedTable("postgresql", "freezethaw", "TEXT");
  const id = await perl('stored(theirs => "\\x{17c}\\xe9")');
  await change(id, (session) => {
    assert.throws(() => session.set("nul", "\0"), { code: "invalid" });
    session.set("ours", `${session.get("theirs")}€`);
  });
  assert.deepEqual(await perl("parameters(load($input))", id), { theirs: "żé", ours: "żé€" });
});

test("a record that MySQL's TEXT would cut short or refuse is an error, and the stored one stays", async () => {
  const { perl, change } = await sharedTable("mysql", "freezethaw", "TEXT");
  const id = await perl("stored(user => 'ada')");
  const setting = (value) => change(id, (session) => session.set("note", value));
  await assert.rejects(setting("x".repeat(70_000)), { code: "limit", message: /MEDIUMBLOB/ });
  await assert.rejects(setting("é"), { code: "invalid", message: /MEDIUMBLOB/ });
  assert.deepEqual(await perl("parameters(load($input))", id), { user: "ada" });
});

test("a Perl whose MySQL connection is latin1 shares its bytes", async () => {
  const { perl, change } = await sharedTable("mysql", "freezethaw", "TEXT CHARACTER SET utf8mb4", {
    Charset: "latin1",
  });
  const latin1 = "$args->{Handle} = database(); $args->{Handle}->do('SET NAMES latin1');";
  const id = await perl(`${latin1} stored(theirs => "caf\\xe9")`);
  await change(id, (session) => session.set("ours", `${session.get("theirs")}ÿ`));
  assert.deepEqual(await perl(`${latin1} parameters(load($input))`, id), { theirs: "café", ours: "caféÿ" });
});

test("a Perl whose MySQL handle decodes UTF-8 shares its characters", async () => {
  const more = { ColumnType: "text" };
  const decoding = "$args->{Handle} = database(); $args->{Handle}{mysql_enable_utf8mb4} = 1;";
  const { perl, change } = await sharedTable("mysql", "freezethaw", "TEXT CHARACTER SET utf8mb4", more);
  const id = await perl(`${decoding} stored(theirs => "\\x{17c}\\xe9")`);
  await change(id, (session) => session.set("ours", `${session.get("theirs")}€`));
  assert.deepEqual(await perl(`${decoding} parameters(load($input))`, id), { theirs: "żé", ours: "żé€" });
});

test("the command moves sessions from Perl's MySQL table to Redis, and lists and purges both", async (t) => {
  const redis = await startRedis();
  t.after(() => redis.stop());
  const { perl, dsn, args } = await sharedTable("mysql", "storable", "MEDIUMBLOB");
  const id = await perl("my $s = load(stored()); $s->expire('-1s'); $s->flush; stored(user => 'ada')");
  const [from, to] = [words(`perl:${dsn}`, args), words("driver:redis", { DataSource: redis.url })];
  assert.match((await edgesession(["migrate", ...from, ...to])).out, /^1 copied.* 1 expired/);
  assert.deepEqual((await edgesession(["show", ...to, id, "--json"])).lines[0].data, { user: "ada" });
  assert.equal((await edgesession(["list", ...to, "--json"])).lines.length, 1);
  assert.match((await edgesession(["purge", ...from])).out, /^1 removed, 1 kept/);
  assert.match((await edgesession(["purge", ...to])).out, /^0 removed, 1 kept/);
});

for (const driver of ["sqlite", "mysql", "postgresql"]) {
  test(`${driver} takes Perl's own column names, and ids from Perl's counter`, async () => {
    const names = { IdColName: "Sid", DataColName: "Payload", IDFile: join(newFolder(), "ids"), IDInit: 7, IDIncr: 2 };
    const { sessions, perl, args } = shared(`driver:${driver};id:incr`, { ...argumentsFor(driver, "TEXT"), ...names });
    await perl("database()->do(qq(CREATE TABLE $input (Sid CHAR(32) PRIMARY KEY, Payload TEXT)))", args.TableName);
    assert.equal(`${await perl("stored(by => 'perl')")}`, "9");
    const session = await sessions.open();
    session.set("by", "us");
    await session.flush();
    assert.deepEqual(await perl("[load(11)->param('by'), stored() + 0]"), ["us", 13]);
    const seen = [];
    await sessions.find(({ id }) => seen.push(id));
    assert.deepEqual(seen.sort(), ["11", "13", "9"]);
  });
}

after(() => Promise.all(Object.values(servers).map((server) => server.stop())));
