// Secure random bytes, drawn in bulk because each call to the platform is slow.

const pool = new Uint8Array(4096);
let used = pool.length;

export function randomBytes(length: number): Uint8Array {
  if (used + length > pool.length) {
    crypto.getRandomValues(pool);
    used = 0;
  }
  used += length;
  return pool.slice(used - length, used);
}
