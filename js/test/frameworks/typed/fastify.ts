import { createSessions, memory } from "edgesession";
import { type SessionData, session } from "edgesession/fastify";
import Fastify from "fastify";

declare module "edgesession/fastify" {
  interface SessionData {
    views: number;
  }
}

const app = Fastify();
const sessions = createSessions<SessionData>({ driver: memory() });
app.register(session(sessions, { touch: (request) => request.routeOptions.url !== "/poll" }));
app.get("/health", { config: { session: false } }, async () => "ok");
app.get("/", async (request) => {
  // @ts-expect-error: views is a number
  request.session.set("views", "many");
  // @ts-expect-error: no such value
  request.session.get("colour");
  await sessions.revokeUser("ann", { except: request.session.handle });
  return request.session.update("views", (count = 0) => count + 1).toFixed();
});
