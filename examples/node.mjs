import { createServer } from "node:http";
import { createSessions } from "edgesession";

const sessions = createSessions({ expire: "1h" }); // Files, in a private folder
const server = createServer(async (request, response) => {
  const session = await sessions.open(request);
  session.update("visits", (n = 0) => n + 1);
  (await sessions.commit(session, response)).end(`Visit ${session.get("visits")}\n`);
});
server.listen(process.env.PORT ?? 3000, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
