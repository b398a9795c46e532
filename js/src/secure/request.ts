// A request as the security options need it: with its method, and its path from the site's root.

import { type NodeRequest, RequestView } from "../http.js";
import type { WholeRequestHead } from "../wasm/secure.js";

interface Parts {
  readonly method?: string;
  /** Express cuts `url` down to what follows the mount path. */
  readonly originalUrl?: string;
}

/** @internal */
export class WholeRequest extends RequestView implements WholeRequestHead {
  method(): string | undefined {
    return (this.source as Parts).method;
  }

  override url(): string {
    const url = super.url();
    const { originalUrl, url: rest = "/" } = this.source as Parts & NodeRequest;
    return originalUrl === undefined ? url : url.slice(0, url.length - rest.length) + originalUrl;
  }
}
