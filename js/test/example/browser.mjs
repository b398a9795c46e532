import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

/** The system's Chromium, or the one that CHROMIUM names. */
export function executablePath() {
  return execFileSync("sh", ["-c", 'command -v "$0"', process.env.CHROMIUM ?? "chromium"], { encoding: "utf8" }).trim();
}

export const launchBrowser = () => chromium.launch({ executablePath: executablePath() });
