import { createSessions, memory } from "edgesession";
import { type SessionVariables, session } from "edgesession/hono";
import { Hono } from "hono";

interface Data {
  views: number;
}
interface Bindings {
  SECRET: string;
}

const declared = new Hono<{ Bindings: Bindings; Variables: SessionVariables<Data> & { other: string } }>();
declared.use(session((env: Bindings) => createSessions<Data>({ driver: memory(), secrets: env.SECRET })));
declared.get("/", async (c) => {
  const views: number | undefined = c.get("session").get("views");
  // @ts-expect-error: views is a number
  c.var.session.set("views", "many");
  return c.json({ views, devices: await c.var.sessions.ofUser("ann") });
});

const sessions = createSessions<Data>({ driver: memory() });
new Hono().use(session(sessions, { touch: (c) => c.req.path !== "/poll" })).get("/", (c) => {
  // @ts-expect-error: no such value
  c.var.session.get("colour");
  return c.text(c.var.session.update("views", (count = 0) => count + 1).toFixed());
});
