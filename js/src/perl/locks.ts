// flock, without ever waiting in a thread: a lock that Perl holds for long must not stall other requests.

import { setTimeout as sleep } from "node:timers/promises";
import { SessionError } from "../error.js";
import { lazily, loadKoffi, systemError } from "./native.js";

const SHARED = 1;
const EXCLUSIVE = 2;
const DO_NOT_WAIT = 4;
const LONGEST_PAUSE_MILLIS = 20;

/** Gives 0, or the reason why the lock was not taken. */
const loadFlock = lazily(async () => {
  const koffi = await loadKoffi();
  const flock = koffi.load(null).func("flock", "int", ["int", "int"]);
  return (fd: number, operation: number) => (flock(fd, operation | DO_NOT_WAIT) === 0 ? 0 : koffi.errno());
});

/** Locks the open file `fd` until it is closed. */
export type Lock = (fd: number, isExclusive: boolean) => Promise<void>;

/** The locks of one manager. */
export class Locks {
  /** The manager's timeout in milliseconds, so that a call that was given up does not write long afterwards. */
  patience = 5000;
  readonly #usesFlock: boolean;
  readonly #queues = new Map<string, Promise<unknown>>();

  constructor(usesFlock: boolean) {
    this.#usesFlock = usesFlock;
  }

  /** Runs `work` after this manager's earlier work on `path`, which spares them from polling for each other. */
  inTurn<T>(path: string, work: (lock: Lock) => Promise<T>): Promise<T> {
    const deadline = performance.now() + this.patience;
    const begin = (): Promise<T> => work((fd, isExclusive) => this.#lock(fd, isExclusive, deadline));
    const result = (this.#queues.get(path) ?? Promise.resolve()).then(begin, begin);
    const leave = (): unknown => this.#queues.get(path) === result && this.#queues.delete(path);
    this.#queues.set(path, result);
    result.then(leave, leave);
    return result;
  }

  async #lock(fd: number, isExclusive: boolean, deadline: number): Promise<void> {
    if (!this.#usesFlock) return;
    const flock = await loadFlock();
    for (let pause = 1; performance.now() < deadline; pause = Math.min(2 * pause, LONGEST_PAUSE_MILLIS)) {
      const errno = flock(fd, isExclusive ? EXCLUSIVE : SHARED);
      if (errno === 0) return;
      const error = systemError("flock", errno);
      if (!["EAGAIN", "EWOULDBLOCK", "EINTR"].includes(error.code)) throw error;
      await sleep(pause * (0.5 + Math.random()));
    }
    throw new SessionError("timeout", "another process kept a session's file locked: try again");
  }
}
