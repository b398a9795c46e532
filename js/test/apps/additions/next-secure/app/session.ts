import { createSessions, memory } from "edgesession";
import { session } from "edgesession/next";

type Data = { cart: string[]; message: string };

export const { getSession, withSession, intercept } = session(createSessions<Data>({ driver: memory(), expire: "1h" }));
