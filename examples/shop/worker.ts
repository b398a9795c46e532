// A small shop: routing, and the life of a request's session.

import { SessionError } from "edgesession/secure";
import * as actions from "./actions.ts";
import { deviceName } from "./device-name.ts";
import { devicesPage, noticePage, shopPage, timedOutPage } from "./pages.ts";
import { sessions } from "./sessions.ts";

export { SessionObject } from "edgesession/cloudflare";

const routes = new Map<string, actions.Route>([
  ["GET /", shopPage],
  ["HEAD /", shopPage],
  ["GET /devices", actions.signedIn(devicesPage)],
  ["POST /cart/add", actions.addToCart],
  ["POST /cart/remove", actions.removeFromCart],
  ["POST /order", actions.confirmed(actions.order)],
  ["POST /sign-in", actions.signIn],
  ["POST /confirm", actions.confirm],
  ["POST /sign-out", actions.signOut],
  ["POST /devices/revoke", actions.confirmed(actions.revokeDevice, "/devices")],
  ["POST /devices/revoke-others", actions.confirmed(actions.revokeOtherDevices, "/devices")],
]);

async function respond(request: Request): Promise<Response> {
  const route = routes.get(`${request.method} ${new URL(request.url).pathname}`);
  if (!route) return noticePage(404, "No such page", "The link may be out of date.");
  const form = new URLSearchParams(new TextDecoder().decode(await request.arrayBuffer()));

  // Unlike `open`, `load` tells a session that expired from one that never was.
  const session = await sessions.load(request);
  if (session.isExpired) return timedOutPage();
  const response = await route(session.start(), form);
  if (session.user && !session.label()) session.label(deviceName(request.headers.get("user-agent") ?? ""));
  return sessions.commit(session, response);
}

export default {
  async fetch(request) {
    try {
      return await respond(request);
    } catch (error) {
      if (error instanceof SessionError && error.code === "forbidden") {
        return noticePage(403, "That form was not ours", "Another site sent it, so nothing was changed.");
      }
      // A store that is down signs nobody out: the cookie stays as it is.
      console.error(error);
      return noticePage(503, "Something went wrong", "Please try again in a moment.");
    }
  },
} satisfies ExportedHandler;
