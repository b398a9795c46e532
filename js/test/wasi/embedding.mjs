// edgesession.wasm on a driver of the npm package, so that a test can reach one store from both.

import { createSessions, memory } from "edgesession";
import { storeOver } from "./drivers.mjs";
import { fakeWasi, loadComponent } from "./jco.mjs";

const instantiate = await loadComponent("edgesession");

export const FRESH = { tag: "fresh" };
export const byId = (id) => ({ tag: "id", val: id });
export const text = (val) => ({ tag: "text", val });
export const integer = (number) => ({ tag: "integer", val: BigInt(number) });
export const nested = (...val) => ({ tag: "nested", val });
export const toHeaders = (pairs) => pairs.map(([name, value]) => [name, Buffer.from(value, "latin1")]);
export const fromHeaders = (pairs) => pairs.map(([name, value]) => [name, Buffer.from(value).toString("latin1")]);
export const request = (url, ...headers) => ({ tag: "request", val: { url, headers: toHeaders(headers) } });

/** `settings` maps the methods of `options` to their argument. */
export function embed(settings = {}, { dsn = "", args = [], driver = memory() } = {}) {
  const clock = { millis: Date.UTC(2030, 0, 1) };
  const { sessions: api } = instantiate({ ...fakeWasi(clock), ...storeOver(driver) });
  const options = new api.Options();
  for (const [method, argument] of Object.entries(settings)) options[method](argument);
  const manager = api.Manager.create(dsn, args, options);
  return { api, manager, clock, driver, js: createSessions({ driver, clock: () => clock.millis }) };
}

/** The id of a new stored session. */
export function stored(manager, prepare = () => {}) {
  const session = manager.open(FRESH);
  prepare(session);
  session.flush();
  return session.id();
}
