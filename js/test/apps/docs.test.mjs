import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { codeBlocks } from "../docs/blocks.mjs";
import { repository } from "../package/upload.mjs";

test("each program in the manual is a file of an example", () => {
  const examples = join(repository, "examples/frameworks");
  const paths = globSync("**/*.{ts,js}", { cwd: examples, exclude: (path) => /node_modules|build/.test(path) });
  const files = paths.map(
    (path) => `// ${path.replace(/^(cloudflare\/)?[^/]+\//, "")}\n${readFileSync(join(examples, path))}`,
  );
  const blocks = codeBlocks("docs/full-stack.md");
  assert.notEqual(blocks.length, 0);
  for (const { code } of blocks) assert.ok(files.includes(code), code);
});

test("the manual's proxy for the security options is the one that is tested", () => {
  const bodyOf = (code) => code.slice(code.indexOf("  const answer"));
  const tested = readFileSync(join(import.meta.dirname, "additions/next-secure/proxy.ts"), "utf8");
  assert.match(bodyOf(tested), /intercept/);
  assert.equal(bodyOf(codeBlocks("docs/security.md").at(-1).code), bodyOf(tested));
});
