import assert from "node:assert/strict";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { createSessions } from "edgesession";
import { edgesession, words } from "./command.mjs";
import { shared } from "./judge.mjs";

const SESSIONS = 100_000;
const idOf = (number) => number.toString(16).padStart(32, "0");

test("migrate copies 100,000 sessions in flat memory, and reports its progress", async (t) => {
  const from = shared("driver:db_file");
  await from.perl(
    `my $id = stored(user => { name => 'ada', cart => [('tea') x 10] });
    require DB_File; tie my %all, 'DB_File', "$args->{Directory}/cgisess.db" or die $!;
    my $record = $all{$id};
    delete $all{$id};
    for my $new (map { sprintf '%032x', $_ } 1 .. $input) { $all{$new} = $record =~ s/$id/$new/r }
    untie %all`,
    SESSIONS,
  );
  // The test is not about how fast a disk syncs.
  const folder = mkdtempSync(join(existsSync("/dev/shm") ? "/dev/shm" : tmpdir(), "edgesession-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const args = { DataSource: join(folder, "new.db") };

  const nodeFlags = ["--expose-gc", "--no-warnings", `--import=${new URL("memory-probe.mjs", import.meta.url)}`];
  const stores = [...words(from.dsn, from.args), ...words("driver:sqlite", args)];
  const { code, err, lines } = await edgesession(["migrate", ...stores, "--json"], { nodeFlags });
  assert.deepEqual([code, lines[0]?.copied], [0, SESSIONS], err.slice(0, 1000));

  const reports = err.trim().split("\n").map(JSON.parse);
  const most = (field, half) => Math.max(...half.map((report) => report[field])) / 2 ** 20;
  const early = reports.filter(({ progress }) => progress < SESSIONS / 2);
  assert.ok(early.length >= 4 && reports.length >= 9);
  for (const field of ["held", "rss"]) {
    t.diagnostic(
      `${field}: ${most(field, early).toFixed(1)} MiB in the first half, ${most(field, reports).toFixed(1)} in all`,
    );
  }
  // Less than the ids of the second half would take.
  assert.ok(most("held", reports) - most("held", early) < 2);

  const to = createSessions("driver:sqlite", args);
  for (const number of [1, 20_000, 20_001, SESSIONS])
    assert.equal((await to.load(idOf(number))).get("user").name, "ada");
  await to.close();
});
