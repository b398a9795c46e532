// The platform's JSON, which the core uses in place of a library of its own. The answers depend on nothing but the
// questions, so no journal keeps them.

import { decode } from "./decode.js";
import { encode } from "./encode.js";
import type { Message } from "./instance.js";
import { ENVELOPE_NESTING, RECORD_BYTES } from "./wire.js";

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function parsed(text: Uint8Array): Uint8Array | null {
  try {
    // A number can take three times the room that its digits do.
    return encode(JSON.parse(utf8.decode(text)), ENVELOPE_NESTING, 4 * RECORD_BYTES);
  } catch {
    return null;
  }
}

/** Undefined if the question is not about JSON. */
export function answerAboutJson(question: string, argument: unknown): Message | undefined {
  if (question === "stringify") return ["answer", JSON.stringify(decode(argument as Uint8Array))];
  return question === "parse" ? ["answer", parsed(argument as Uint8Array)] : undefined;
}
