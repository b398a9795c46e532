import { error, type RequestEvent, redirect } from "@sveltejs/kit";
import type { Handle } from "@sveltejs/kit/hooks";
import { handle } from "../../../hooks.server";
import type { RequestHandler } from "./$types";

handle satisfies Handle;

const add = async ({ locals }: RequestEvent, item: string) =>
  (await locals.session()).update("cart", (cart = []) => [...cart, item]);

const CALLS: Record<string, (event: RequestEvent) => Promise<unknown>> = {
  refuse: (event) => add(event, "refused").then(() => error(401)),
  fail: (event) => add(event, "dropped").then(() => Promise.reject(new Error("the handler failed"))),
  // As a hook that comes after the session's in a sequence.
  guard: (event) =>
    handle({
      event: { ...event, locals: {} as App.Locals },
      resolve: (inner) => add(inner, "guarded").then(() => redirect(303, "/")),
    }),
  address: async ({ locals }) => (await locals.session()).remoteAddr,
  user: async ({ locals }) => (await locals.session()).user,
  inner: async ({ fetch }) => [await (await fetch("/probe/user")).json(), await (await fetch("/probe/user")).json()],
};

export const GET: RequestHandler = async (event) => Response.json(await CALLS[event.params.call](event));
