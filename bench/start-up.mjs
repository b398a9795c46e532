// From the first import to the first stored session, in a new process.

import { execFileSync } from "node:child_process";
import { median } from "./median.mjs";

const expressSession = (load) => `
    const middleware = ${load}({ secret: "secret", resave: false, saveUninitialized: false });
    await new Promise((resolve) => middleware(request, response, resolve));
    request.session.visits = 1;
    await new Promise((resolve) => request.session.save(resolve));
    response.end();`;

const programs = {
  edgesession: `
    const { createSessions, memory } = await import("edgesession");
    const sessions = createSessions({ driver: memory(), secrets: ["secret"], expire: "1h" });
    const session = await sessions.open(request);
    session.set("visits", 1);
    await sessions.commit(session, response);
    response.end();`,
  "express-session": expressSession('(await import("express-session")).default'),
  "express-session, by require()": expressSession('require("express-session")'),
};

const timed = (program) => `
  import { IncomingMessage, ServerResponse } from "node:http";
  import { createRequire } from "node:module";
  const require = createRequire(import.meta.url);
  const request = Object.assign(new IncomingMessage({}), { url: "/", method: "GET" });
  const response = new ServerResponse(request);
  const start = performance.now();
  ${program}
  if (!response.getHeader("set-cookie")) throw new Error("no session was made");
  console.log(performance.now() - start);`;

/** Median milliseconds for each library. */
export function startUp(rounds) {
  const times = Object.keys(programs).map((name) => ({ name, samples: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { name, samples } of times) {
      const args = ["--input-type=module", "--eval", timed(programs[name])];
      samples.push(Number(execFileSync(process.execPath, args, { cwd: import.meta.dirname })));
    }
  }
  return times.map(({ name, samples }) => ({ name, millis: median(samples) }));
}
