import assert from "node:assert/strict";
import { test } from "node:test";
import { signIn, USER } from "./clicks.mjs";
import { HOUR, request, SERIALIZERS, Site, sessionError, tokenIn } from "./site.mjs";

const labelsOf = async (site, user = USER) => (await site.sessions.ofUser(user)).map(({ label }) => label);

for (const serializer of SERIALIZERS) {
  test(`ofUser gives a label as it was set, and it is no value: ${serializer}`, async () => {
    const site = new Site({ serializer });
    const text = `$date "ż" <b>\n🙂\0:`;
    let token = tokenIn(await site.visit(undefined, (session) => [session.label(text), signIn(session)]));
    for (const work of [(session) => session.clear(), (session) => session.regenerate(), signIn, () => {}]) {
      site.now += 2 * HOUR;
      token = tokenIn(await site.visit(token, work)) ?? token;
      assert.deepEqual(await labelsOf(site), [text]);
    }
    const session = await site.sessions.load(token);
    assert.deepEqual([session.label(), session.dataref()._SESSION_EXPIRE_LIST], [text, undefined]);
  });
}

test("the same label costs no write, the later of two wins, and an empty one removes it", async () => {
  const site = new Site();
  const token = tokenIn(await site.visit(undefined, (session) => [signIn(session), session.label("first")]));
  site.store.takeCalls();
  await site.visit(token, (session) => session.label("first"));
  assert.deepEqual(site.store.takeCalls(), ["read"]);
  const slow = await site.sessions.open(request(token));
  slow.label("third");
  await site.visit(token, (session) => session.label("second"));
  await slow.flush();
  assert.deepEqual(await labelsOf(site), ["third"]);
  await site.visit(token, (session) => session.label(""));
  assert.deepEqual(await labelsOf(site), [undefined]);
});

test("another user does not inherit a label, and a bad one is refused and changes nothing", async () => {
  const site = new Site();
  const session = await site.sessions.open();
  signIn(session);
  session.label("x".repeat(1024));
  assert.throws(() => session.label("x".repeat(1025)), sessionError("limit", /label/));
  for (const bad of [null, undefined, 7]) assert.throws(() => session.label(bad), sessionError("invalid"));
  assert.equal(session.label().length, 1024);
  session.login("other");
  await session.flush();
  assert.deepEqual(await labelsOf(site, "other"), [undefined]);
});
