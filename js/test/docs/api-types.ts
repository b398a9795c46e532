// What the declarations must accept and refuse. It is compiled, and never run.

import type { IncomingMessage, ServerResponse } from "node:http";
import { createSessions, memory, SessionError } from "edgesession";

interface Data {
  visits: number;
  cart: string[];
}

export async function typed(incoming: IncomingMessage, outgoing: ServerResponse): Promise<unknown[]> {
  const sessions = createSessions<Data>({ driver: memory() });
  const session = await sessions.open(incoming);
  const visits: number = session.update("visits", (n = 0) => n + 1);
  const cart: string[] | undefined = session.take("cart");
  const form: FormData = session.loadParam(new FormData());
  const committed: ServerResponse = await sessions.commit(session, outgoing);

  // @ts-expect-error There is no such name.
  session.get("vists");
  // @ts-expect-error The value has another type.
  session.set("visits", "1");
  // @ts-expect-error The value may be absent.
  session.get("cart").length;
  // @ts-expect-error An update is synchronous.
  session.update("visits", async () => 1);
  // @ts-expect-error It is not Map's delete.
  session.delete("cart");
  // @ts-expect-error There is no such option.
  createSessions({ expires: "1h" });
  // @ts-expect-error There is no such code.
  return [visits, cart, form, committed, new SessionError("lost", "")];
}
