// Secure random bytes, drawn in bulk because each call to the platform is slow.

const pool = new Uint8Array(16_384);
const view = new DataView(pool.buffer);
let used = pool.length;

/** Where in the pool some unused bytes start. */
function draw(length: number): number {
  if (used + length > pool.length) {
    crypto.getRandomValues(pool);
    used = 0;
  }
  used += length;
  return used - length;
}

export function randomBytes(length: number): Uint8Array {
  return pool.slice(draw(length), used);
}

export function randomWord(): number {
  return view.getInt32(draw(4));
}
