import assert from "node:assert/strict";
import { test } from "node:test";
import { typeErrors } from "./typecheck.mjs";

for (const name of ["express", "hono", "fastify", "undeclared"]) {
  test(`typed/${name}.ts compiles, and its mistakes do not`, () => assert.equal(typeErrors(`typed/${name}.ts`), ""));
}
