// What each library does with its store, with overlapping requests, and with a logout.

import { overlapping } from "./workload.mjs";

const STORE_CALL = /^(read|swap|get|set|touch|destroy|\w+Data|\w+SessionById|deleteSession)$/;
// In express-session that name only builds an object.
const isCreation = (store, name) => name === "createSession" && !store.touch;
const copy = (value) => (value?.constructor === Object ? structuredClone(value) : value);

/** Counts a store's calls, and copies what goes in and out as a store in another process would. */
function counted(store, count) {
  return new Proxy(store, {
    get(target, name) {
      const member = target[name];
      if (typeof member !== "function" || !(STORE_CALL.test(String(name)) || isCreation(target, name))) return member;
      return (...args) => {
        count.calls++;
        return copy(member.apply(target, args.map(copy)));
      };
    },
  });
}

/** Starts requests that have read the session, and gives a function that lets them finish. */
async function paused(client, cookie, names) {
  const requests = names.map((name) => client(`/slow/${name}`, cookie));
  while (overlapping.waiting.length < names.length) await new Promise(setImmediate);
  return () => {
    for (const resume of overlapping.waiting.splice(0)) resume();
    return Promise.all(requests);
  };
}

export async function behaviour(subject) {
  const count = { calls: 0 };
  const client = await subject.create((store) => counted(store, count));
  const calls = async (path, cookie) => {
    count.calls = 0;
    await client(path, cookie);
    return count.calls;
  };
  // A browser keeps the last cookie that it was sent.
  const latest = (cookie, responses) => responses.findLast((response) => response.cookie())?.cookie() ?? cookie;

  let cookie = (await client("/sign-in")).cookie();
  const storeCalls = {
    anonymous: await calls("/read"),
    read: await calls("/read", cookie),
    write: await calls("/write", cookie),
  };

  cookie = latest(cookie, await (await paused(client, cookie, overlapping.names))());
  const kept = Number(await (await client("/count", cookie)).text());

  const finishSlow = await paused(client, cookie, ["late"]);
  const signedOut = await client("/sign-out", cookie);
  const held = latest(cookie, [signedOut, ...(await finishSlow())]);
  const isSignedIn = async (one) => (await (await client("/read", one)).text()) !== "undefined";
  return {
    name: subject.name,
    ...storeCalls,
    kept,
    logoutHolds: !(await isSignedIn(held)) && !(await isSignedIn(cookie)),
  };
}
