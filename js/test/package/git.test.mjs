// These install the last commit, so they say nothing of uncommitted changes.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { assertReadmeCrateRuns, assertReadmeWorkerCounts, projectWith, run } from "./installed.mjs";
import { repository } from "./upload.mjs";

const url = pathToFileURL(repository).href.replace(/\/$/, "");
const commit = run(repository, "git", ["rev-parse", "HEAD"]).trim();

test("installed from a git URL, the package builds itself and the README's first example runs", async () => {
  // The shared target folder only saves compiling the dependencies again.
  const env = { EDGESESSION_IN_MAKE: "", MAKEFLAGS: "", CARGO_TARGET_DIR: join(repository, ".build/git-target") };
  const project = projectWith(`git+${url}#${commit}`, env);
  assert.ok(existsSync(join(project, "node_modules/edgesession/dist/edgesession.wasm")));
  await assertReadmeWorkerCounts(project);
});

test("the README's Rust example runs on the crate as a git dependency", () => {
  assertReadmeCrateRuns(`git = "${url}", rev = "${commit}"`, join(repository, ".build/user-target"));
});
