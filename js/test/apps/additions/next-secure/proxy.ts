import { type NextRequest, NextResponse } from "next/server";
import { intercept, withSession } from "./app/session";

export async function proxy(request: NextRequest) {
  const answer = await intercept(request);
  if (answer || request.method !== "GET") return answer;
  // A render cannot set a cookie, so this is where the token rotates.
  return withSession(() => NextResponse.next());
}
