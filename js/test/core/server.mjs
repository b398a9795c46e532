import { once } from "node:events";
import { createServer } from "node:http";
import { Readable } from "node:stream";

/** Serves a Node handler on loopback until the test ends, and returns the address. An error becomes a 500. */
export async function serveNode(t, handler) {
  const server = createServer(async (incoming, outgoing) => {
    try {
      await handler(incoming, outgoing);
    } catch (error) {
      outgoing.statusCode = 500;
      outgoing.end(error.code ?? error.stack);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** The same for a function from `Request` to `Response`. */
export function serveFetch(t, handler) {
  return serveNode(t, async (incoming, outgoing) => {
    const url = `http://${incoming.headers.host}${incoming.url}`;
    const response = await handler(new Request(url, { headers: incoming.headers }));
    outgoing.writeHead(response.status, [...response.headers].flat());
    if (response.body) Readable.fromWeb(response.body).pipe(outgoing);
    else outgoing.end();
  });
}
