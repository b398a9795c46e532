// A response that waits for the save behaves as any other.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect as connectHttp2, createServer as createHttp2Server } from "node:http2";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { describe, test } from "node:test";
import { fileURLToPath } from "node:url";
import { createGunzip, gunzipSync } from "node:zlib";
import compression from "compression";
import connect from "connect";
import { session } from "edgesession/express";
import { start, VERSIONS } from "./express-rig.mjs";
import { manager, Pause, roundTrip } from "./rig.mjs";

const FILE = fileURLToPath(import.meta.url);
const GZIP = { headers: { "accept-encoding": "gzip" } };
const bodyOf = ({ headers, bytes }) => (headers["content-encoding"] === "gzip" ? gunzipSync(bytes) : bytes);
/** A handler that changes the session first, so that its response has to wait. */
const saving = (respond) => (req, res, next) => {
  req.session.a = 1;
  return respond(res, req, next);
};

function behaviours(begin, isCompressed) {
  test("writeHead's headers are kept in each of their forms", async (t) => {
    const { visitor, to } = await begin(t);
    const pairs = [
      ["Set-Cookie", "one=1"],
      ["set-cookie", "two=2"],
      ["X-Own", "yes"],
    ];
    // Of repeated pairs, `compression` itself keeps only the last.
    const forms = [
      { "Set-Cookie": ["one=1", "two=2"], "X-Own": "yes" },
      pairs.flat(),
      ...(isCompressed ? [] : [pairs]),
    ];
    for (const given of forms) {
      visitor.cookies.clear();
      const handler = saving((res) => res.setHeader("x-own", "no").writeHead(201, "Made", given).end("body"));
      const { status, statusMessage, headers, text } = await visitor.get(to(handler));
      assert.deepEqual([status, statusMessage, headers["x-own"], text], [201, "Made", "yes", "body"]);
      assert.deepEqual([...visitor.cookies.keys()], ["one", "two", "CGISESSID"]);
    }
  });

  test("flushHeaders sends the cookie before any body", async (t) => {
    const { visitor, to, values } = await begin(t);
    await visitor.open(to(saving((res) => res.flushHeaders())));
    assert.deepEqual(await values(), { a: 1 });
  });

  test("writes keep their order, and a change between them is saved", async (t) => {
    const { visitor, to, values } = await begin(t);
    const handler = saving((res, req) => {
      res.type("text").write("one ");
      res.write("74776f20", "hex");
      req.session.b = [2];
      res.end("three");
    });
    assert.equal(String(bodyOf(await visitor.get(to(handler), GZIP))), "one two three");
    assert.deepEqual(await values(), { a: 1, b: [2] });
  });

  test("a waiting response counts as sent, so nothing can change it", async (t) => {
    const { visitor, to, errors } = await begin(t);
    let seen;
    const handler = saving((res, _req, next) => {
      res.send("first");
      seen = [res.headersSent];
      for (const late of [() => res.status(418).send("second and longer"), () => res.writeHead(418)]) {
        assert.throws(late, { code: "ERR_HTTP_HEADERS_SENT" });
      }
      next();
    });
    const { status, text } = await visitor.get(to(handler));
    assert.deepEqual([status, text, seen, errors], [200, "first", [true], []]);
  });

  test("a piped stream pauses during the save, and then arrives whole", async (t) => {
    const { visitor, to, store } = await begin(t);
    const chunks = Array.from({ length: 500 }, () => randomBytes(4096));
    let pulled = 0;
    function* source() {
      while (pulled < chunks.length) yield chunks[pulled++];
    }
    store.pause = new Pause();
    const response = visitor.get(to(saving((res) => pipeline(Readable.from(source()), res.type("text")))), GZIP);
    await store.pause.reached();
    await roundTrip(t);
    assert.ok(pulled < 100, `${pulled} chunks were buffered`);
    store.pause.end();
    assert.ok(bodyOf(await response).equals(Buffer.concat(chunks)));
  });

  test("a large stream to HEAD ends", async (t) => {
    const { visitor, to } = await begin(t);
    const handler = saving((res) => Readable.from(Array(50).fill(Buffer.alloc(8192))).pipe(res.type("text")));
    assert.equal((await visitor.get(to(handler), { method: "HEAD", ...GZIP })).cookies.length, 1);
  });

  test("sendFile sends a file, a range, and a 304", async (t) => {
    const { visitor, to } = await begin(t);
    const path = to((req, res) => {
      req.session.count = (req.session.count ?? 0) + 1;
      res.sendFile(FILE, { dotfiles: "allow" });
    });
    const whole = await visitor.get(path, GZIP);
    assert.ok(bodyOf(whole).equals(readFileSync(FILE)));
    assert.match(whole.headers["cache-control"], /^private/);
    assert.equal((await visitor.get(path, { headers: { range: "bytes=0-3" } })).text, "// A");
    assert.equal((await visitor.get(path, { headers: { "if-none-match": whole.headers.etag } })).status, 304);
  });

  const FAILING = {
    send: (res) => res.attachment("a.txt").send("x".repeat(5000)),
    sendFile: (res) => res.sendFile(FILE, { dotfiles: "allow", maxAge: "1d" }),
    "a short pipe": (res) => Readable.from(["one", "two"]).pipe(res.type("text")),
    "a handler that goes on writing": (res) => {
      res.type("text").writeHead(200, "Fine");
      const timer = setInterval(() => res.write("tick"), 1);
      res.on("close", () => {
        clearInterval(timer);
        res.end("bye");
      });
    },
  };
  for (const [name, respond] of Object.entries(FAILING)) {
    test(`a failed save under ${name} gives the error page and nothing else`, async (t) => {
      for (const handlesErrors of [true, false]) {
        const { visitor, to, store, errors } = await begin(t, { handlesErrors });
        store.failing = "swap";
        const response = await visitor.get(to(saving(respond)), GZIP);
        const { status, statusMessage, headers } = response;
        assert.deepEqual([status, statusMessage], [500, "Internal Server Error"]);
        assert.match(String(bodyOf(response)), handlesErrors ? /^handled store$/ : /^<!DOCTYPE.*<\/html>\n$/s);
        assert.deepEqual([headers["cache-control"], headers["content-disposition"]], [undefined, undefined]);
        assert.deepEqual(
          errors.map((error) => error.code),
          ["store"],
        );
      }
    });
  }

  test("a failed save of a late change breaks the response off", async (t) => {
    const { visitor, to, store, errors } = await begin(t);
    const pause = new Pause();
    const handler = saving(async (res, req) => {
      res.write("first");
      await pause.wait();
      req.session.late = 1;
      res.end("last");
    });
    const response = await visitor.open(to(handler));
    store.failing = "swap";
    pause.end();
    await assert.rejects(response.toArray(), { code: "ECONNRESET" });
    assert.equal(errors[0].code, "store");
  });

  test("a client that leaves during the save loses nothing, and its stream is closed", async (t) => {
    const { visitor, to, store, run, values } = await begin(t);
    await run((req) => Object.assign(req.session, { b: 2 }));
    store.pause = new Pause();
    const source = new Readable({ read: () => source.push(randomBytes(4096)) });
    const closed = new Promise((resolve) => source.on("close", resolve));
    const request = visitor.send(to(saving((res) => pipeline(source, res).catch(() => {})))).on("error", () => {});
    await store.pause.reached();
    request.destroy();
    await closed;
    store.pause.end();
    assert.deepEqual(await values(), { a: 1, b: 2 });
  });

  if (isCompressed) {
    test("an event that is flushed during the save arrives at once", async (t) => {
      const { visitor, to } = await begin(t);
      const handler = saving((res) => {
        res.type("text/event-stream").write("data: 1\n\n");
        res.flush();
      });
      const response = await visitor.open(to(handler), GZIP);
      assert.equal(String(await once(response.pipe(createGunzip()), "data")), "data: 1\n\n");
    });
    return;
  }

  test("end keeps its Content-Length and its callback, and a bad chunk is an error", async (t) => {
    const { visitor, to } = await begin(t);
    const pause = new Pause();
    const { headers } = await visitor.get(to(saving((res) => res.end("four", () => pause.wait()))));
    await pause.reached();
    assert.equal(headers["content-length"], "4");
    visitor.cookies.clear();
    assert.equal((await visitor.get(to(saving((res) => res.end(4))))).text, "handled ERR_INVALID_ARG_TYPE");
  });

  test("a later middleware cannot make our cookie public as the headers leave", async (t) => {
    const publish = (_req, res, next) => {
      const { writeHead } = res;
      res.writeHead = (...args) => writeHead.apply(res.setHeader("cache-control", "public, max-age=9"), args);
      next();
    };
    const { visitor, to } = await begin(t, { after: [publish] });
    assert.equal((await visitor.get(to(saving((res) => res.end())))).headers["cache-control"], "private, max-age=9");
  });
}

for (const [version, express] of Object.entries(VERSIONS)) {
  for (const place of [undefined, "before", "after"]) {
    describe(place ? `${version}, with compression ${place} the session` : version, () => {
      const around = place && { [place]: [compression()] };
      behaviours((t, options) => start(t, { express, ...around, ...options }), place !== undefined);
    });
  }

  test(`${version}: a failed save reaches the error handler of the route's own router`, async (t) => {
    const router = express.Router();
    router.get(
      "/inner",
      saving((res) => res.send("saved")),
    );
    router.use((error, _req, res, _next) => res.status(503).send(`inner ${error.code}`));
    const { visitor, store } = await start(t, { express, after: [router] });
    store.failing = "swap";
    assert.equal((await visitor.get("/inner")).text, "inner store");
  });
}

test("Connect over HTTP/2 gets its cookie, and its error page", async (t) => {
  const { sessions, store } = manager();
  const app = connect()
    .use(session(sessions))
    .use(saving((res) => res.end("body")))
    .use((error, _req, res, _next) => res.end(error.code));
  const server = createHttp2Server(app).listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = connectHttp2(`http://127.0.0.1:${server.address().port}`);
  t.after(() => {
    client.destroy();
    server.close();
  });
  const get = async () => {
    const stream = client.request({ ":path": "/" });
    const [headers] = await once(stream, "response");
    return [headers[":status"], headers["set-cookie"]?.length, (await stream.toArray()).join("")];
  };
  assert.deepEqual(await get(), [200, 1, "body"]);
  store.failing = "swap";
  assert.deepEqual(await get(), [500, undefined, "store"]);
});
