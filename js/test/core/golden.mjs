// What the files of tests/golden/ hold.

import { readFileSync } from "node:fs";

export const golden = (name) => readFileSync(new URL(`../../../tests/golden/${name}.bin`, import.meta.url));

export const PLAIN_VALUES = { cart: [{ item: "żółć 🙂", count: 2, gift: null }], confirmed: true };

export const ALL_VALUES = {
  ...PLAIN_VALUES,
  big: -(2n ** 70n),
  bytes: Uint8Array.of(0, 255),
  date: new Date(1_800_000_000_123),
  map: new Map([[1, new Set(["a"])]]),
  numbers: [-65, 0.5, 2 ** 53, -0, Number.NEGATIVE_INFINITY],
  tagLike: { $date: 1 },
};

export const reversedJson = {
  name: "reversed",
  serialize: (record) => Buffer.from(JSON.stringify(record)).reverse(),
  deserialize: (bytes) => JSON.parse(Buffer.from(bytes).reverse().toString()),
};
