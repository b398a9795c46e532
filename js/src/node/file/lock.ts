// Claims on a key. A writer holds the lock once it has seen that its claim is the only one.
//
// A write commits by renaming its claim, and a removal by renaming into its claim. So removing a claim is safe at any
// moment: whoever made it can then no longer commit.

import type { Disk } from "./disk.js";

export const LOCKS = "es-locks";
/** The name that a removed file takes inside a claim. */
export const REMOVED = "old";

const CLAIM = /^[0-9a-f]{8}\.(-?\d{1,19})\.[0-9a-f]{16}$/;
const ABANDONED_AFTER_SECONDS = 60;

export function newClaim(hash: string, now: number): string {
  return `${LOCKS}/${hash}.${now}.${crypto.randomUUID().replaceAll("-", "").slice(16)}`;
}

/** The paths of the claims whose hash starts so. */
export function claims(disk: Disk, hash: string): string[] {
  const names = disk.names(LOCKS).filter((name) => name.startsWith(hash) && CLAIM.test(name));
  return names.map((name) => `${LOCKS}/${name}`);
}

export function isAbandoned(claim: string, now: number): boolean {
  return Math.abs(now - Number(claim.split(".")[1])) >= ABANDONED_AFTER_SECONDS;
}

export function revoke(disk: Disk, claim: string): void {
  if (disk.status(claim)?.isDirectory()) {
    disk.removeFile(`${claim}/${REMOVED}`);
    disk.removeFolder(claim);
  } else {
    disk.removeFile(claim);
  }
}
