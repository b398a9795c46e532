// A name for a browser that its owner recognises.

// Each User-Agent also names the products that it imitates, so the most specific comes first.
const BROWSERS = {
  Edg: "Edge",
  OPR: "Opera",
  Firefox: "Firefox",
  FxiOS: "Firefox",
  Chrome: "Chrome",
  CriOS: "Chrome",
  Safari: "Safari",
};
const SYSTEMS = {
  Android: "Android",
  iPhone: "iPhone",
  iPad: "iPad",
  Windows: "Windows",
  Macintosh: "macOS",
  CrOS: "ChromeOS",
  Linux: "Linux",
};

export function deviceName(userAgent: string): string {
  const among = (names: Record<string, string>) =>
    Object.entries(names).find(([mark]) => userAgent.includes(mark))?.[1];
  return `${among(BROWSERS) ?? "A browser"} on ${among(SYSTEMS) ?? "an unknown system"}`;
}
