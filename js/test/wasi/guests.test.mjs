// Guests in Python, in JavaScript and on WASI 0.3, built by the manual's own commands and served by wasmtime.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { copyFileSync, cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { promisify } from "node:util";
import { createSessions } from "edgesession";
import { file } from "edgesession/node";
import { codeBlocks } from "../docs/blocks.mjs";
import { repository, temporaryFolder } from "./jco.mjs";
import { serve, serveFiles } from "./wasmtime.mjs";

const blocks = codeBlocks("docs/wasi.md");
const commandsWith = (text) => blocks.find(({ language, code }) => language === "sh" && code.includes(text)).code;
const run = (cwd, commands) => promisify(execFile)("bash", ["-ec", commands], { cwd });

/** A copy of the example, with the packages that the manual has its reader install. */
async function project() {
  const folder = temporaryFolder();
  cpSync(join(repository, "examples/wasi-guests"), folder, { recursive: true });
  const links = {
    "@bytecodealliance": "js/test/wasi/node_modules/@bytecodealliance",
    ".bin/edgesession": "js/dist/cli/main.js",
    ".bin/jco": "js/test/wasi/node_modules/.bin/jco",
    ".bin/tsc": "node_modules/.bin/tsc",
  };
  // No link to the project: componentize-py follows every link, and some there lead in circles.
  cpSync(join(repository, "wit"), join(folder, "node_modules/edgesession/wit"), { recursive: true });
  mkdirSync(join(folder, "node_modules/.bin"));
  for (const [name, path] of Object.entries(links))
    symlinkSync(join(repository, path), join(folder, "node_modules", name));
  await run(folder, commandsWith("wit/deps"));
  return folder;
}

async function built(compiler) {
  const folder = await project();
  await run(folder, commandsWith(compiler));
  return join(folder, "app");
}

const GUESTS = {
  Python: () => built("componentize-py -d"),
  JavaScript: () => built("jco componentize"),
  "Rust on WASI 0.3": () => "example-0.3",
};

for (const [name, build] of Object.entries(GUESTS)) {
  describe(`the guest in ${name}`, () => {
    const directory = temporaryFolder();
    const node = createSessions({ driver: file({ directory }) });
    let server;
    before(async () => {
      server = await serveFiles(directory, await build());
    });
    after(() => server?.kill());

    function visitor(cookie = "") {
      async function send(path, body) {
        const init = { headers: { cookie: self.cookie }, ...(body !== undefined && { method: "POST", body }) };
        const response = await fetch(server.origin + path, init);
        self.cookie = response.headers.get("set-cookie")?.split(";")[0] ?? self.cookie;
        return response;
      }
      const self = { cookie, send, sees: async () => (await send("/")).text() };
      return self;
    }

    test("counts, signs in with a message that shows once, and signs out", async () => {
      const client = visitor();
      assert.equal(await client.sees(), "Visit 1, stranger\n", server.log);
      const anonymous = client.cookie;
      const { headers } = await client.send("/login", "zoë");
      assert.equal(headers.get("cache-control"), "private");
      assert.match(headers.get("content-type"), /^text\/plain/);
      assert.deepEqual([await client.sees(), await client.sees()], ["Visit 2, zoë. Welcome\n", "Visit 3, zoë\n"]);
      assert.equal(await visitor(anonymous).sees(), "Visit 1, stranger\n");
      const thief = visitor(client.cookie);
      await client.send("/logout", "");
      assert.deepEqual([client.cookie, await thief.sees()], ["CGISESSID=", "Visit 1, stranger\n"]);
    });

    test("refuses a sign-in with no name, and says why", async () => {
      const response = await visitor().send("/login", "");
      assert.deepEqual([response.status, response.headers.has("set-cookie")], [400, false]);
      assert.match(await response.text(), /a user is named by/);
    });

    test("shares its sessions with Node, and neither loses a parallel write", async () => {
      const session = await node.open();
      session.login("ann");
      session.set("notice", ", from Node");
      await session.flush();
      const client = visitor(`CGISESSID=${session.id}`);
      assert.equal(await client.sees(), "Visit 1, ann, from Node\n");
      async function countInNode() {
        const own = await node.load(session.id);
        own.update("visits", (visits) => visits + 1);
        await own.flush();
      }
      await Promise.all(Array.from({ length: 30 }, (_, at) => (at % 3 ? client.sees() : countInNode())));
      assert.equal(await client.sees(), "Visit 32, ann\n", server.log);
      assert.equal(await node.revokeUser("ann"), 1);
      assert.equal(await client.sees(), "Visit 1, stranger\n");
    });
  });
}

test("the guests' types hold, and the manual quotes them", async () => {
  const folder = await project();
  const options =
    "--strict --noEmit --allowImportingTsExtensions --skipLibCheck --target esnext --module preserve --lib esnext,webworker --types ''";
  const checks = `componentize-py -d wit -w guest bindings .
    mypy --strict --follow-imports=silent app.py wasi_http.py
    npx jco guest-types wit -o types
    npx tsc ${options} app.ts types/interfaces/*.d.ts`;
  await run(folder, checks).catch(({ stdout, stderr }) => assert.fail(stdout + stderr));
  for (const [name, language] of [
    ["app.py", "python"],
    ["app.ts", "ts"],
  ]) {
    const { code } = blocks.find((block) => block.language === language);
    assert.ok(readFileSync(join(folder, name), "utf8").includes(code), name);
  }
});

describe("edgesession compose", () => {
  let folder;
  const compose = (words) => run(folder, `node_modules/.bin/edgesession compose ${words}`);
  before(async () => {
    folder = await project();
    copyFileSync(join(repository, ".build/wasi/handler.wasm"), join(folder, "guest.wasm"));
    copyFileSync(join(repository, ".build/wasi/baseline.wasm"), join(folder, "plain.wasm"));
    copyFileSync(join(repository, ".build/wasi/baseline.module.wasm"), join(folder, "module.wasm"));
    copyFileSync(join(repository, "dist/store-files.wasm"), join(folder, "own.wasm"));
    writeFileSync(join(folder, "cut.wasm"), readFileSync(join(folder, "guest.wasm")).subarray(0, 5000));
  });

  for (const [store, flags] of [
    ["own.wasm", () => ["--dir", `${temporaryFolder()}::/sessions`]],
    ["keyvalue-draft", () => ["-S", "keyvalue"]],
  ]) {
    test(`plugs in the store ${store}`, async (t) => {
      await compose(`guest.wasm --store ${store} --output composed.wasm`);
      const server = await serve(join(folder, "composed"), ["-S", "cli", ...flags()]);
      t.after(server.kill);
      const response = await fetch(`${server.origin}/count`, { method: "POST", redirect: "manual" });
      assert.match(response.headers.get("set-cookie"), /^CGISESSID=\w{32};/);
    });
  }

  for (const [words, code, message] of [
    ["guest.wasm", 2, /takes a guest's file, --output FILE/],
    ["guest.wasm -o out.wasm --stor files", 2, /takes a guest's file/],
    ["guest.wasm -o out.wasm --store redis", 2, /--store is one of files, keyvalue-draft/],
    ["absent.wasm -o out.wasm", 1, /no such file.*absent\.wasm/],
    ["app.py -o out.wasm", 1, /app\.py is not WebAssembly/],
    ["module.wasm -o out.wasm", 1, /module\.wasm is a core module/],
    ["cut.wasm -o out.wasm", 1, /it is no valid component/],
    ["plain.wasm -o out.wasm", 1, /plain\.wasm must import edgesession:session\/sessions@0\.1\.0/],
    ["guest.wasm -o out.wasm --store plain.wasm", 1, /plain\.wasm must export edgesession:session\/store@0\.1\.0/],
  ]) {
    test(`refuses ${words}`, async () => {
      await assert.rejects(compose(words), { code, stderr: message });
      assert.ok(!existsSync(join(folder, "out.wasm")));
    });
  }

  test("takes a guest that imports the whole of the last release's interface", async () => {
    const released = await project();
    const archive = `git -C ${JSON.stringify(repository)} archive ${process.env.RELEASE_COMMIT}:wit`;
    await run(released, `set -o pipefail; ${archive} | tar -x -C wit/deps/edgesession`);
    assert.ok(!readFileSync(join(released, "wit/deps/edgesession/sessions.wit"), "utf8").includes("get-json"));
    await run(released, commandsWith("componentize-py -d"));
    const { stdout } = await run(released, "npx jco wit app.wasm");
    assert.match(stdout, /import wasi:filesystem/);
    assert.doesNotMatch(stdout, /import edgesession:/);
  });
});
