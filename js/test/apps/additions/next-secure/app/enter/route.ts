import { withSession } from "../session";

export function POST() {
  return withSession((session) => {
    session.login("ada");
    return new Response(null, { status: 303, headers: { location: "/" } });
  });
}
