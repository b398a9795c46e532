// What the encoder and the decoder agree on with the core.

export const Tag = {
  null: 0,
  bool: 1,
  int: 2,
  float: 3,
  string: 4,
  bytes: 5,
  list: 6,
  object: 7,
  date: 8,
  bigInt: 9,
  map: 10,
  set: 11,
} as const;

export const RECORD_BYTES: number = 1 << 20;
export const NESTING = 100;
/** The most levels in a record or a message: in JSON a map takes three, and values lie a few levels down. */
export const ENVELOPE_NESTING: number = 3 * NESTING + 8;
