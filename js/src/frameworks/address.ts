// The client's address behind a proxy, in Express and Fastify.

import type { NodeRequest } from "../http.js";
import type { ManagerContext } from "../sessions.js";

/** The address by the framework's proxy setting, or undefined where the manager is to find it. */
export function proxiedAddress(
  context: ManagerContext,
  request: NodeRequest & { readonly ip?: string | undefined },
): string | undefined {
  // `ip` is worked out on each use, and without this header it is the socket's address.
  return request.headers["x-forwarded-for"] === undefined || context.hasOwnAddress ? undefined : request.ip;
}
