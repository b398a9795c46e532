import { test } from "node:test";
import { replay, storedTraces } from "../../../tests/conformance/replay.mjs";
import { byId, embed } from "./embedding.mjs";

const numberOf = (big) => (big === undefined ? undefined : Number(big));

/** A session of the component, in the shape that the replayer calls. */
function shaped(api, session) {
  const properties = {
    id: () => session.id(),
    isNew: () => session.isNew(),
    isEmpty: () => session.isEmpty(),
    isExpired: () => session.isExpired(),
    ctime: () => numberOf(session.ctime()),
    atime: () => numberOf(session.atime()),
    remoteAddr: () => session.remoteAddr(),
  };
  const imported = (value) => api.fromJson(JSON.stringify(value));
  const methods = {
    param(name, ...value) {
      if (name === undefined) return session.keys();
      if (value.length > 0) return session.set(name, imported(value[0]));
      if (typeof name === "string") return JSON.parse(api.toJson(session.get(name)));
      return session.setMany(Object.entries(name).map(([key, member]) => [key, imported(member)]));
    },
    expire(...args) {
      if (args.length === 0) return numberOf(session.etime());
      return args.length === 1 ? session.expire(`${args[0]}`) : session.expireKey(args[0], `${args[1]}`);
    },
    clear: (names) => (names === undefined ? session.clearAll() : session.clear([names].flat())),
    delete: () => session.delete(),
    flush: () => session.flush(),
  };
  for (const [name, get] of Object.entries(properties)) Object.defineProperty(methods, name, { get });
  return methods;
}

function create({ clock: now, touch, abandonAfter, ...rest }) {
  const settings = { ...rest, touch: `${touch}`, abandonAfter: `${abandonAfter}` };
  const { api, manager, clock } = embed(settings);
  const visit =
    (method) =>
    (id, { remoteAddr }) => {
      clock.millis = now();
      return shaped(api, manager[method](byId(id), remoteAddr, true));
    };
  return { open: visit("open"), load: visit("load") };
}

test("the component answers every trace as CGI::Session did", async () => {
  for (const trace of storedTraces()) await replay(trace, create);
});
