import { readFileSync } from "node:fs";

/** The fenced code blocks of a Markdown file, by its path from the project's root. */
export function codeBlocks(path) {
  const text = readFileSync(new URL(`../../../${path}`, import.meta.url), "utf8");
  return [...text.matchAll(/^```(\S*)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
}
