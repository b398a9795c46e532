// With no `declare module`, the full session takes any name.

import connect from "connect";
import { createSessions } from "edgesession";
import { session as expressSession } from "edgesession/express";
import { session as fastifySession } from "edgesession/fastify";
import express from "express";
import Fastify from "fastify";

const sessions = createSessions();
connect().use(expressSession(sessions));
express()
  .use(expressSession(sessions))
  .get("/", (req) => req.fullSession.set("anything", 1));
Fastify()
  .register(fastifySession(sessions))
  .get("/", async (request) => request.session.get("anything"));
