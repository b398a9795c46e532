// The examples of docs/perl.md and docs/command.md, run in their order in a temporary folder.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { codeBlocks } from "../docs/blocks.mjs";
import { MAIN } from "./command.mjs";
import { newFolder } from "./judge.mjs";

const folder = newFolder();

function blocks(page, wanted) {
  return codeBlocks(`docs/${page}`)
    .filter(({ language }) => language === wanted)
    .map(({ code }) => code.replaceAll("/var/lib/shop", folder));
}

function shell(script) {
  const local = script.replaceAll("npx edgesession", `"${process.execPath}" "${MAIN}"`);
  return execFileSync("bash", ["-ec", local], { encoding: "utf8", stdio: "pipe" });
}

async function greeting(code, cookie) {
  const resolved = code.replace(/"(edgesession[/\w]*)"/, (_, name) => `"${import.meta.resolve(name)}"`);
  const { greet } = await import(`data:text/javascript,${encodeURIComponent(resolved)}`);
  return (await greet(new Request("https://shop.example", { headers: { cookie } }))).text();
}

test("a visitor who signed in with Perl is greeted beside it, and after the move", async () => {
  const [cookie] = /CGISESSID=\w+/.exec(
    execFileSync("perl", ["-e", blocks("perl.md", "perl")[0]], { encoding: "utf8" }),
  );
  const [beside, moved] = blocks("perl.md", "js");
  assert.equal(await greeting(beside, cookie), "Hello, Ada");
  const [rehearsal] = blocks("perl.md", "sh");
  assert.match(shell(rehearsal), /nothing changed: 1 copied/);
  assert.match(shell(rehearsal.replace("--dry-run", "")), /^1 copied/);
  assert.equal(await greeting(moved, cookie), "Hello, Ada");
});

test("the command's examples run", () => {
  mkdirSync(join(folder, "new"), { mode: 0o700 });
  assert.match(shell(blocks("command.md", "sh")[0]), /HANDLE.*0 removed.*0 copied/s);
});
