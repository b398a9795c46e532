import { createSessions, memory } from "edgesession";
import { type SessionData, session } from "edgesession/express";
import express from "express";

declare module "edgesession/express" {
  interface SessionData {
    views: number;
    cart: { items: string[] };
  }
}

const app = express();
app.use(session(createSessions<SessionData>({ driver: memory() }), { touch: (req) => req.url !== "/poll" }));
app.get("/", (req, res, next) => {
  req.session.views = (req.session.views ?? 0) + 1;
  req.session.cart?.items.push(req.sessionID, req.session.id);
  req.session.cookie.maxAge = 60_000;
  req.session.cookie.expires = undefined;
  delete req.session.cart;
  const views: number = req.fullSession.update("views", (count = 0) => count + 1);
  // @ts-expect-error: views is a number
  req.session.views = "many";
  // @ts-expect-error: no such value
  req.session.colour;
  // @ts-expect-error: no such value
  req.fullSession.get("colour");
  req.session.regenerate((error) => (error ? next(error) : req.session.save(next)));
  req.session.destroy((error) => res.json({ views, code: error?.code }));
});
