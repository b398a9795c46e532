import assert from "node:assert/strict";
import { test } from "node:test";
import { DRIVERS, useStores } from "./stores.mjs";

const { visitor } = useStores();

for (const [name, driver] of Object.entries(DRIVERS)) {
  test(`${name} keeps the driver contract`, async (t) => {
    // More than one page of shards, and few enough that each holds several keys.
    const client = visitor({ ...driver, shards: 10 });
    const cases = await client.get("/cases");
    assert.ok(cases.length > 0);
    for (const name of cases) {
      await t.test(name, async () => assert.equal(await client.get("/contract", { case: name }), null));
    }
  });
}
