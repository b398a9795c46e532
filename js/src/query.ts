// Form fields, for `saveParam`, `loadParam` and `query`.

import { SessionError } from "./error.js";
import { isFetchRequest, type NodeRequest, RequestView } from "./http.js";

/** Where form fields come from. */
export type Query = Request | NodeRequest | URLSearchParams | FormData;

const FORM_TYPE = /^(application\/x-www-form-urlencoded|multipart\/form-data)/i;

export function isFields(query: Query): query is URLSearchParams | FormData {
  return typeof (query as FormData | undefined)?.getAll === "function";
}

export function urlFields(request: Request | NodeRequest): URLSearchParams {
  return new URLSearchParams(/^[^?#]*(\?[^#]*)/.exec(new RequestView(request).url())?.[1]);
}

async function bodyFields(request: Request | NodeRequest): Promise<FormData | undefined> {
  if (!FORM_TYPE.test(new RequestView(request).header("content-type") ?? "")) return;
  if (!isFetchRequest(request)) {
    throw new SessionError("invalid", "the body of a Node request is not read: pass its fields as URLSearchParams");
  }
  if (!request.body) return;
  try {
    return await request.clone().formData();
  } catch (cause) {
    throw new SessionError("invalid", "the request's form is malformed or was read already: pass its FormData", {
      cause,
    });
  }
}

/** The text fields of a query. A request's form replaces the fields of the same name in its URL. */
export async function textFields(query: Query, inUrl?: URLSearchParams): Promise<[string, unknown][]> {
  let fields: [string, unknown][];
  if (isFields(query)) {
    fields = [...query];
  } else {
    const url = inUrl ?? urlFields(query);
    const body = await bodyFields(query);
    const replaced = new Set(body?.keys());
    fields = [...[...url].filter(([name]) => !replaced.has(name)), ...(body ?? [])];
  }
  return fields.filter(([, value]) => typeof value === "string");
}
