import { describe, test } from "node:test";
import { driverContract } from "edgesession/testing";
import { file, temporaryFolder } from "../file/folder.mjs";

for (const fsync of [false, true]) {
  describe(`the file driver ${fsync ? "with" : "without"} fsync keeps the contract`, () => {
    const cases = driverContract({ create: () => file({ directory: temporaryFolder(), fsync }) });
    // Only with fsync do the swaps of one process overlap. The other cases would just wait for the disk.
    for (const { name, run } of cases) if (!fsync || /overlapping|whole|absent/.test(name)) test(name, run);
  });
}
