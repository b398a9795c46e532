import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

/** The system's Chromium, or the one that CHROMIUM names. */
export function launchBrowser() {
  const executablePath = execFileSync("sh", ["-c", 'command -v "$0"', process.env.CHROMIUM ?? "chromium"]);
  return chromium.launch({ executablePath: executablePath.toString().trim() });
}
