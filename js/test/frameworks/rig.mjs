// What the adapters' tests stand on: a server, a client with a cookie jar, and a store that can stall or fail.

import { once } from "node:events";
import { createServer, request } from "node:http";
import { createSessions, memory } from "edgesession";

/** Serves a listener on a free loopback port until the test ends, and returns its origin. */
export async function serve(t, listener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

export class Visitor {
  cookies = new Map();

  constructor(origin) {
    this.origin = origin;
  }

  /** Another client with the cookies that this one has now. */
  copy() {
    return Object.assign(new Visitor(this.origin), { cookies: new Map(this.cookies) });
  }

  /** Sends a request, and returns it unanswered. */
  send(path, { method = "GET", headers = {}, body } = {}) {
    const cookie = [...this.cookies].map((pair) => pair.join("=")).join("; ");
    const all = cookie ? { cookie, ...headers } : headers;
    return request(this.origin + path, { method, headers: all, agent: false }).end(body);
  }

  /** The response as soon as its headers are in. */
  async open(path, options) {
    const [response] = await once(this.send(path, options), "response");
    for (const line of response.headers["set-cookie"] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    return response;
  }

  async get(path, options) {
    const response = await this.open(path, options);
    const bytes = Buffer.concat(await response.toArray());
    const { statusCode: status, statusMessage, headers } = response;
    return { status, statusMessage, headers, cookies: headers["set-cookie"] ?? [], bytes, text: bytes.toString() };
  }

  async json(path, options) {
    const { text, status } = await this.get(path, options);
    if (status !== 200) throw new Error(`${path} answered ${status}: ${text}`);
    return JSON.parse(text);
  }
}

/** A place where handlers or store calls wait until the test lets them go. */
export class Pause {
  #waiting = [];
  #onArrival = () => {};
  #isOver = false;

  wait() {
    if (this.#isOver) return Promise.resolve();
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      this.#onArrival();
    });
  }

  reached(count = 1) {
    return new Promise((resolve) => {
      this.#onArrival = () => this.#waiting.length >= count && resolve();
      this.#onArrival();
    });
  }

  end() {
    this.#isOver = true;
    for (const resolve of this.#waiting) resolve();
  }
}

/** A manager on a store in memory, which answers a turn later unless `isImmediate`. */
export function manager({ isImmediate = false, ...options } = {}) {
  const cells = memory();
  const store = { read: 0, swap: 0, failing: undefined, pause: undefined, now: 1_800_000_000_000, reported: [] };
  const now = (name, args) => {
    store[name]++;
    if (store.failing === name) throw new Error("the store is down");
    return cells[name](...args);
  };
  const later = async (name, args) => {
    await new Promise(setImmediate);
    if (name === "swap") await store.pause?.wait();
    return now(name, args);
  };
  const call = isImmediate ? now : later;
  const driver = { ...cells, read: (...args) => call("read", args), swap: (...args) => call("swap", args) };
  const onError = (error) => store.reported.push(error.code);
  return { store, sessions: createSessions({ driver, onError, clock: () => store.now, ...options }) };
}

/** Lets whatever is already under way on loopback arrive, by making a round trip of its own. */
export async function roundTrip(t) {
  await new Visitor(await serve(t, (_request, response) => response.end())).get("/");
}
