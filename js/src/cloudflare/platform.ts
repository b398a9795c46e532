// What the entries for Cloudflare Workers have in common.

export const WORKERS = {
  choices: "durableObject(), d1() or kv() from edgesession/cloudflare, or memory(), as the driver option",
  addressHeader: "cf-connecting-ip",
};
