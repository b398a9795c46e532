// Takes a response whose session was not saved away from its handler, and gives it to the error handler.

import { AsyncLocalStorage } from "node:async_hooks";
import type { ServerResponse } from "node:http";
import { WITHDRAWN_HEADERS } from "../frameworks/withdrawal.js";

type Method = (...args: unknown[]) => unknown;

/** The methods of a response that send something. */
export interface Methods {
  writeHead: Method;
  write: Method;
  end: Method;
  flushHeaders?: Method | undefined;
  flush?: Method | undefined;
}

/** The response whose error is being handled. It slows every promise a little, so it is on only while it is needed. */
const handling = new AsyncLocalStorage<ServerResponse>();
let handlingCount = 0;

/** `inner` holds the methods from before the session's middleware: later ones have seen a response begin, or end. */
export function handOver(
  response: ServerResponse,
  inner: Methods,
  isStillWriting: boolean,
  error: unknown,
  onError: (error: unknown) => void,
): void {
  const hasLeft = response.headersSent;
  if (hasLeft) {
    // A broken-off body is the only way left to tell the client.
    response.destroy();
  } else {
    for (const name of WITHDRAWN_HEADERS) response.removeHeader(name);
    response.statusCode = 500;
    if (Object.hasOwn(response, "statusMessage")) response.statusMessage = "";
  }

  // A handler that streams goes on writing, and only the asynchronous context tells its calls from the error handler's.
  const hasRival = isStillWriting && !hasLeft && !response.closed;
  const isLost = hasLeft || (isStillWriting && !hasRival);
  for (const name of ["writeHead", "write", "end", "flushHeaders"] as const) {
    (response as unknown as Methods)[name] = (...args) => {
      const isWanted = !isLost && !response.writableEnded && (!hasRival || handling.getStore() === response);
      if (isWanted) return inner[name]?.apply(response, args);
      const callback = args.at(-1);
      if (typeof callback === "function") process.nextTick(callback, error);
      return name === "write" ? false : response;
    };
  }
  if (!hasRival) {
    onError(error);
    return;
  }
  handlingCount++;
  response.once("close", () => --handlingCount === 0 && handling.disable());
  handling.run(response, onError, error);
}
