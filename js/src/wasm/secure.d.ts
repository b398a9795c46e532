export type { Manager, Reply, Session, WholeRequestHead } from "../../../.build/binding/secure/index.js";
export { default } from "./core.js";
