// An Express application whose requests run whatever handler the test gives.

import { session } from "edgesession/express";
import express5 from "express";
import expressSession from "express-session";
import express4 from "express4";
import { manager, serve, Visitor } from "./rig.mjs";

export const VERSIONS = { "Express 4": express4, "Express 5": express5 };

/** Calls one of the session's methods, and gives the error that its callback got, or nothing. */
export function called(target, method) {
  return new Promise((resolve) => target[method]((error) => resolve(error ?? undefined)));
}

/** `library` is ours unless it says "express-session". `before` and `after` are middleware around the session's. */
export async function start(t, { express = express5, library, before = [], after = [], ...given } = {}) {
  const { options = {}, maxAge, path, handlesErrors = true, ...managerOptions } = given;
  const { sessions, store } = manager({ expire: maxAge && maxAge / 1000, cookie: { path }, ...managerOptions });
  const theirs = { secret: "s", resave: false, saveUninitialized: false, cookie: { maxAge, path: path ?? "/" } };
  const middleware =
    library === "express-session" ? expressSession({ ...theirs, ...options }) : session(sessions, options);
  const handlers = [];
  const errors = [];
  const app = express().set("env", "test");
  app.use(...before, middleware, ...after, async (req, res, next) => {
    try {
      await handlers[req.query.handler](req, res, next);
    } catch (error) {
      next(error);
    }
  });
  app.use(async (error, _req, res, next) => {
    errors.push(error);
    if (res.headersSent || !handlesErrors) return next(error);
    // As a template engine does.
    res.status(500).type("text");
    await new Promise((resolve) => setTimeout(resolve, 5));
    res.send(`handled ${error.code ?? error.name}`);
  });
  const visitor = new Visitor(await serve(t, app));

  /** The path of a request that runs this handler. */
  const to = (handler, prefix = "/") => `${prefix}?handler=${handlers.push(handler) - 1}`;
  /** Runs a function of the request, and gives the response with a promise of what it returned as `outcome`. */
  async function visit(work, { who = visitor, prefix } = {}) {
    let outcome;
    const handler = async (req, res) => {
      outcome = (async () => work(req, res))();
      await outcome;
      res.send("done");
    };
    return { ...(await who.get(to(handler, prefix))), outcome };
  }
  /** What the function returned or threw, in a request that must not fail otherwise. */
  async function run(work, options) {
    const { outcome, text } = await visit(work, options);
    const result = await outcome;
    if (text !== "done") throw new Error(`the request failed: ${text}`);
    return result;
  }
  const values = (who) => run(({ session: { cookie: _, ...rest } }) => rest, { who });
  return { app, sessions, store, errors, visitor, to, visit, run, values };
}
