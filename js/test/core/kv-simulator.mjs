// What Workers KV does in production and not on a developer's machine: stale reads, one write a second to a key,
// empty pages, and a cap on operations. It runs in Node and on workerd.

const CACHE_MILLIS = 60_000;
const WRITE_GAP_MILLIS = 1000;
const SHORTEST_TTL = 60;
const MOST_OPERATIONS = 1000;

export class KvSimulator {
  /** The central store. A removed or expired key stays, as a gap in listings. */
  #entries = new Map();
  #clock;
  /** Each operation, as `{ operation, key }` and for a put its `ttl`. */
  log = [];
  /** Refuses every write with a 429. */
  isThrottled = false;

  constructor(clock) {
    this.#clock = clock;
  }

  #current(key) {
    const entry = this.#entries.get(key);
    return entry?.value && entry.expiresAt > this.#clock() ? entry : undefined;
  }

  keys() {
    return [...this.#entries.keys()].filter((key) => this.#current(key)).sort();
  }

  /** The namespace as one place sees it: what it reads, a miss too, it goes on seeing for a minute. */
  location() {
    const cache = new Map();
    let operations = 0;
    const count = (entry) => {
      if (++operations > MOST_OPERATIONS) throw new Error("Too many API requests by single worker invocation.");
      this.log.push(entry);
    };
    const write = (operation, key, value, ttl) => {
      count({ operation, key, ttl });
      const now = this.#clock();
      const failure = `KV ${operation.toUpperCase()} failed:`;
      if (ttl < SHORTEST_TTL || ttl >= 2 ** 31) throw new Error(`${failure} 400 Invalid expiration_ttl`);
      if (this.isThrottled || now - this.#entries.get(key)?.writtenAt < WRITE_GAP_MILLIS) {
        throw new Error(`${failure} 429 Too Many Requests`);
      }
      const entry = { value, writtenAt: now, expiresAt: now + (ttl ?? Number.POSITIVE_INFINITY) * 1000 };
      this.#entries.set(key, entry);
      cache.set(key, { entry, until: now + CACHE_MILLIS });
    };
    return {
      /** Begins another invocation of the Worker, with its own allowance of operations. */
      invoke() {
        operations = 0;
      },
      get: async (key) => {
        count({ operation: "get", key });
        const now = this.#clock();
        if (!(cache.get(key)?.until > now)) cache.set(key, { entry: this.#current(key), until: now + CACHE_MILLIS });
        const { entry } = cache.get(key);
        return entry?.value && entry.expiresAt > now ? entry.value.slice().buffer : null;
      },
      put: async (key, value, options) => write("put", key, new Uint8Array(value).slice(), options?.expirationTtl),
      delete: async (key) => write("delete", key),
      list: async ({ prefix = "", cursor = "", limit = 1000 }) => {
        count({ operation: "list", key: prefix });
        if (limit > 1000) throw new Error("KV GET failed: 400 Invalid key_count_limit");
        const rest = [...this.#entries.keys()].filter((key) => key.startsWith(prefix) && key > cursor).sort();
        const page = rest.slice(0, limit);
        const keys = page.filter((key) => this.#current(key)).map((name) => ({ name }));
        return rest.length > limit
          ? { keys, list_complete: false, cursor: page.at(-1) }
          : { keys, list_complete: true };
      },
    };
  }
}
