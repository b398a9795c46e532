// Each library on its host, in its cheapest setting that signs or seals the cookie and expires sessions.
// `wrap` gets each store, so that its calls can be counted.

import fastifyCookie from "@fastify/cookie";
import fastifySession from "@fastify/session";
import { createSessions, memory } from "edgesession";
import { session as forExpress } from "edgesession/express";
import { session as forFastify } from "edgesession/fastify";
import { session as forHono } from "edgesession/hono";
import express from "express";
import expressSession from "express-session";
import fastify from "fastify";
import { Hono } from "hono";
import { MemoryStore, sessionMiddleware } from "hono-sessions";
import { getIronSession } from "iron-session";
import { createSessionStorage } from "react-router";
import { fetchClient, nodeClient } from "./clients.mjs";
import { application, HOUR, noSession, plainProperties, SECRET, time } from "./workload.mjs";

const then = (value, next) => (value instanceof Promise ? value.then(next) : next(value));
const respond = (text) => new Response(text);
const bare = noSession();

const clock = () => Date.now() + time.skipped;
const manager = (driver) => createSessions({ driver, secrets: [SECRET], expire: HOUR, clock, onError() {} });

const methods = (session, end) => ({
  get: (name) => session.get(name),
  set: (name, value) => session.set(name, value),
  end,
});
const ours = (session) => methods(session, () => session.delete());

export function expressApp(middleware) {
  const app = express().set("etag", false);
  if (middleware) app.use(middleware);
  return app.use((request, response) => {
    const end = () => new Promise((resolve) => request.session.destroy(resolve));
    const session = middleware ? plainProperties(request.session, end) : bare;
    then(application(request.url, session), (text) => response.send(text));
  });
}

export const expressSessionOn = (store, secure = true) =>
  expressSession({
    store,
    secret: SECRET,
    resave: false,
    saveUninitialized: false,
    cookie: { maxAge: HOUR * 1000, secure },
  });

async function onFastify(plugins, sessionOf) {
  const app = fastify();
  for (const [plugin, options] of plugins) await app.register(plugin, options);
  app.get("/*", (request, reply) => {
    then(application(request.url, sessionOf(request)), (text) => reply.send(text));
  });
  await app.ready();
  return nodeClient(app.routing);
}

function onHono(middleware, sessionOf) {
  const app = new Hono();
  if (middleware) app.use(middleware);
  app.get("/*", (c) => then(application(c.req.path, sessionOf(c)), (text) => c.text(text)));
  return fetchClient((request) => app.fetch(request));
}

/** As `createMemorySessionStorage`, which gives no way to count its calls. */
function reactRouter(wrap) {
  const records = new Map();
  const store = wrap({
    createData(data, expires) {
      const id = crypto.randomUUID();
      records.set(id, { data, expires });
      return id;
    },
    readData: (id) => (records.get(id)?.expires > new Date() ? records.get(id).data : null),
    updateData: (id, data, expires) => records.set(id, { data, expires }),
    deleteData: (id) => records.delete(id),
  });
  const storage = createSessionStorage({ cookie: { secrets: [SECRET], maxAge: HOUR, secure: true }, ...store });
  return fetchClient(async (request, path) => {
    const session = await storage.getSession(request.headers.get("cookie"));
    const response = respond(
      await application(
        path,
        methods(session, () => {}),
      ),
    );
    if (path === "/sign-out") response.headers.append("set-cookie", await storage.destroySession(session));
    else if (path !== "/read") response.headers.append("set-cookie", await storage.commitSession(session));
    return response;
  });
}

function ironSession() {
  return fetchClient(async (request, path) => {
    const holder = { headers: new Headers() };
    const session = await getIronSession(request, holder, { password: SECRET, cookieName: "session", ttl: HOUR });
    const text = await application(
      path,
      plainProperties(session, () => session.destroy()),
    );
    if (path !== "/read" && path !== "/sign-out") await session.save();
    return new Response(text, holder);
  });
}

export const hosts = {
  fetch: () => fetchClient((_, path) => respond(application(path, bare))),
  express: () => nodeClient(expressApp()),
  fastify: () => onFastify([], () => bare),
  hono: () => onHono(undefined, () => bare),
};

export const subjects = [
  {
    name: "edgesession handle",
    host: "fetch",
    create(wrap) {
      const sessions = manager(wrap(memory()));
      return fetchClient((request, path) =>
        sessions.handle(request, (session) => then(application(path, ours(session)), respond)),
      );
    },
  },
  {
    name: "edgesession/express",
    host: "express",
    create: (wrap) => nodeClient(expressApp(forExpress(manager(wrap(memory()))))),
  },
  {
    name: "edgesession/fastify",
    host: "fastify",
    create: (wrap) => onFastify([[forFastify(manager(wrap(memory())))]], (request) => ours(request.session)),
  },
  {
    name: "edgesession/hono",
    host: "hono",
    create: (wrap) => onHono(forHono(manager(wrap(memory()))), (c) => ours(c.get("session"))),
  },
  {
    name: "express-session",
    host: "express",
    create: (wrap) => nodeClient(expressApp(expressSessionOn(wrap(new expressSession.MemoryStore())))),
  },
  {
    name: "@fastify/session",
    host: "fastify",
    create(wrap) {
      const store = wrap(new fastifySession.MemoryStore());
      const options = {
        store,
        secret: SECRET,
        rolling: false,
        saveUninitialized: false,
        cookie: { maxAge: HOUR * 1000 },
      };
      const sessionOf = ({ session }) => methods(session, () => session.destroy());
      return onFastify([[fastifyCookie], [fastifySession, options]], sessionOf);
    },
  },
  {
    name: "hono-sessions",
    host: "hono",
    create(wrap) {
      const options = { store: wrap(new MemoryStore()), encryptionKey: SECRET, expireAfterSeconds: HOUR };
      const sessionOf = (c) => methods(c.get("session"), () => c.get("session").deleteSession());
      return onHono(sessionMiddleware({ ...options, autoExtendExpiration: false }), sessionOf);
    },
  },
  { name: "react-router", host: "fetch", create: reactRouter },
  { name: "iron-session", host: "fetch", create: ironSession },
];
