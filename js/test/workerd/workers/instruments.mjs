// Wrappers around real bindings and objects, which note what is asked of them and fail when a test says so.
// On a developer's machine a Worker and its objects share one isolate, and so this module.

export const bench = {
  /** Operations since the test last looked, as `{ operation, ... }`. */
  log: [],
  /** Failures to come: `{ on, skip, times, applied, marks }`, where `on` names a call to an object. */
  faults: [],
  /** The class of each object that has run, by its id. */
  objects: new Map(),
};

function takeFault(on) {
  const fault = bench.faults.find((fault) => fault.on === on && (fault.times ?? 1) > 0);
  if (!fault || fault.skip-- > 0) return undefined;
  fault.times = (fault.times ?? 1) - 1;
  return fault;
}

/** The class's name is how the `worker` crate and an object know a namespace. */
export class DurableObjectNamespace {
  #real;

  constructor(real) {
    this.#real = real;
  }

  idFromName = (name) => this.#real.idFromName(name);
  idFromString = (id) => this.#real.idFromString(id);

  get(id) {
    const stub = this.#real.get(id);
    let breakage;
    const fetch = async (...input) => {
      if (breakage) throw breakage;
      const request = new Request(...input);
      const body = await request.arrayBuffer();
      const { call } = JSON.parse(new TextDecoder().decode(body.slice(0, 1000)).split("\n")[0]);
      bench.log.push({ operation: "request", call, id: String(id), name: id.name, url: request.url });
      const send = () => stub.fetch(request.url, { method: request.method, headers: request.headers, body });
      const fault = takeFault(call);
      if (!fault) return send();
      if (fault.hangs) return new Promise((_, reject) => request.signal.addEventListener("abort", reject));
      if (fault.applied) await (await send()).arrayBuffer();
      if (fault.meanwhile) await bench.serve(fault.meanwhile);
      breakage = Object.assign(new Error("the connection to the object was lost"), fault.marks);
      throw breakage;
    };
    return { fetch };
  }
}

/** A proxy that reports each call of a method before it is made. */
function watched(target, note) {
  return new Proxy(target, {
    get(_, name) {
      if (typeof target[name] !== "function" || name === "constructor") return target[name];
      return (...parameters) => {
        note(name, parameters);
        return target[name](...parameters);
      };
    },
  });
}

export const watchedKv = (namespace) => watched(namespace, (operation) => bench.log.push({ operation }));

export function watchedD1(database) {
  async function run(statement) {
    const result = await statement.all();
    bench.log.push({ operation: "query", read: result.meta.rows_read, written: result.meta.rows_written });
    return result;
  }
  const bound = (statement) => ({
    run: () => run(statement),
    raw: async () => (await run(statement)).results.map(Object.values),
  });
  return { prepare: (sql) => ({ bind: (...values) => bound(database.prepare(sql).bind(...values)) }) };
}

/** A session object's class, with its storage watched, and a way in for tests. */
export function instrumented(SessionObject, binding) {
  return class {
    #state;
    #object;

    constructor(state, env) {
      const storage = watched(state.storage, (operation, [, row]) => {
        bench.log.push({ operation });
        // Inside blockConcurrencyWhile, this resets the object.
        if (operation === "put" && row.value && takeFault("crash")) throw new Error("a crash for a test");
      });
      this.#state = state;
      this.#object = new SessionObject(
        { storage, blockConcurrencyWhile: (callback) => state.blockConcurrencyWhile(callback) },
        { ...env, [binding]: new DurableObjectNamespace(env[binding]) },
      );
    }

    async fetch(request) {
      const { storage } = this.#state;
      const { pathname } = new URL(request.url);
      if (pathname === "/") {
        bench.objects.set(String(this.#state.id), binding);
        return this.#object.fetch(request);
      }
      if (pathname === "/wipe") await Promise.all([storage.deleteAlarm(), storage.deleteAll()]);
      const alarm = await storage.getAlarm();
      if (pathname === "/ring" || (pathname === "/ring-if-due" && alarm !== null && alarm <= Date.now())) {
        // The runtime clears an alarm as it fires.
        if (alarm !== null) await storage.deleteAlarm();
        await this.alarm();
      }
      const tables = storage.sql.exec("SELECT name FROM sqlite_master").toArray().length;
      return Response.json({ tables, alarm: await storage.getAlarm(), keys: [...(await storage.list()).keys()] });
    }

    async alarm() {
      bench.log.push({ operation: "alarm" });
      await this.#object.alarm();
    }
  };
}
