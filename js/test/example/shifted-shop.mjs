// The shop, under a clock that a test moves on with POST /clock/SECONDS.

import shop from "../../../examples/shop/worker.ts";

export { SessionObject } from "../../../examples/shop/worker.ts";

const realNow = Date.now;
let shift = 0;
Date.now = () => realNow() + shift;

export default {
  fetch(request) {
    const seconds = /\/clock\/(\d+)$/.exec(request.url)?.[1];
    if (!seconds) return shop.fetch(request);
    shift += seconds * 1000;
    return new Response();
  },
};
