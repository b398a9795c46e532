// From the first import to the first stored session, in a new process.

import { execFileSync } from "node:child_process";
import { median } from "./median.mjs";

const programs = {
  edgesession: `
    const { createSessions, memory } = library;
    const sessions = createSessions({ driver: memory(), secrets: ["secret"], expire: "1h" });
    const session = await sessions.open(request);
    session.set("visits", 1);
    await sessions.commit(session, response);`,
  get "edgesession/secure"() {
    return this.edgesession;
  },
  "express-session": `
    const middleware = (library.default ?? library)({ secret: "secret", resave: false, saveUninitialized: false });
    await new Promise((resolve) => middleware(request, response, resolve));
    request.session.visits = 1;
    await new Promise((resolve) => request.session.save(resolve));`,
};

const LOADERS = ["import", "require"];

const timed = (name, loader) => `
  import { IncomingMessage, ServerResponse } from "node:http";
  import { createRequire } from "node:module";
  const require = createRequire(import.meta.url);
  const request = Object.assign(new IncomingMessage({}), { url: "/", method: "GET" });
  const response = new ServerResponse(request);
  const start = performance.now();
  const library = await ${loader}("${name}");
  ${programs[name]}
  response.end();
  if (!response.getHeader("set-cookie")) throw new Error("no session was made");
  console.log(performance.now() - start);`;

/** For each library, the median milliseconds by `import` and by `require`. */
export function startUp(rounds) {
  const times = Object.keys(programs).map((name) => ({ name, samples: LOADERS.map(() => []) }));
  for (let round = 0; round < rounds; round++) {
    for (const [at, loader] of LOADERS.entries()) {
      for (const { name, samples } of times) {
        const args = ["--input-type=module", "--eval", timed(name, loader)];
        samples[at].push(Number(execFileSync(process.execPath, args, { cwd: import.meta.dirname })));
      }
    }
  }
  return times.map(({ name, samples }) => ({ name, millis: samples.map(median) }));
}
