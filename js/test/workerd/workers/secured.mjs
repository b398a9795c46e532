// A Worker with every security option, whose clock `/pass/SECONDS` moves on.

import { durableObject } from "edgesession/cloudflare";
import { createSessions } from "edgesession/secure";

export { SessionObject } from "edgesession/cloudflare";

let shift = 0;

export default {
  fetch(request, env) {
    shift += 1000 * Number(/\/pass\/(\d+)/.exec(request.url)?.[1] ?? 0);
    const options = { encryptionKeys: [env.KEY], rotate: "15m", deviceBound: true, csrf: true, onError() {} };
    const sessions = createSessions({ driver: durableObject(env.STORE), clock: () => Date.now() + shift, ...options });
    return sessions.handle(request, (session) => {
      if (request.url.endsWith("/login")) session.login("ada");
      return new Response(session.user ?? "nobody");
    });
  },
};
