// Passport and passport-local, unchanged.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import flash from "connect-flash";
import { Passport } from "passport";
import { Strategy } from "passport-local";
import { start, VERSIONS } from "./express-rig.mjs";

class User {
  name = "ann";
  password = "right";
  toJSON() {
    return { name: this.name };
  }
}

async function site(t, express, keepSessionInfo = false) {
  const passport = new Passport();
  const check = (name, password, done) => done(null, name === "ann" && password === "right" && new User());
  passport.use(new Strategy(check));
  passport.serializeUser((user, done) => done(null, user));
  passport.deserializeUser((user, done) => done(null, user));
  const routes = express.Router();
  const options = { successRedirect: "/me", failureRedirect: "/login", failureFlash: "wrong", keepSessionInfo };
  routes.post("/login", express.urlencoded({ extended: false }), passport.authenticate("local", options));
  routes.get("/logout", (req, res, next) => req.logout((error) => (error ? next(error) : res.redirect("/me"))));
  routes.get("/me", (req, res) => res.json(req.user ?? null));
  const rig = await start(t, { express, after: [flash(), passport.initialize(), passport.session(), routes] });
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  const signIn = (password) =>
    rig.visitor.get("/login", { method: "POST", headers, body: `username=ann&password=${password}` });
  return { ...rig, signIn };
}

for (const [version, express] of Object.entries(VERSIONS)) {
  describe(version, () => {
    test("signs in and out, each time under a new id", async (t) => {
      const { visitor, signIn, run } = await site(t, express);
      assert.equal((await signIn("wrong")).headers.location, "/login");
      assert.deepEqual(await run((req) => req.flash("error")), ["wrong"]);
      const anonymous = visitor.copy();
      assert.equal((await signIn("right")).headers.location, "/me");
      assert.deepEqual([await visitor.json("/me"), await anonymous.json("/me")], [{ name: "ann" }, null]);
      const signedIn = visitor.copy();
      assert.equal((await visitor.get("/logout")).status, 302);
      assert.deepEqual([await visitor.json("/me"), await signedIn.json("/me")], [null, null]);
    });

    for (const keepSessionInfo of [true, false]) {
      test(`keepSessionInfo: ${keepSessionInfo} decides what outlives the login`, async (t) => {
        const { signIn, run } = await site(t, express, keepSessionInfo);
        await run(({ session }) => {
          session.cart = ["tea"];
          session.cookie.maxAge = 60_000;
        });
        await signIn("right");
        const left = await run(({ session }) => [session.cart, session.cookie.originalMaxAge]);
        assert.deepEqual(left, keepSessionInfo ? [["tea"], 60_000] : [undefined, null]);
      });
    }

    test("a slower request does not undo the logout", async (t) => {
      const { visitor, signIn, run } = await site(t, express);
      await signIn("right");
      const who = visitor.copy();
      await run((req) => visitor.get("/logout").then(() => Object.assign(req.session, { seen: true })), { who });
      assert.equal(await who.json("/me"), null);
    });

    test("a login that cannot be stored is an error with no cookie", async (t) => {
      const { signIn, store } = await site(t, express);
      store.failing = "swap";
      const { text, cookies } = await signIn("right");
      assert.deepEqual([text, cookies], ["handled store", []]);
    });
  });
}
