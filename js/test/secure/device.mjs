// A browser's part in Device Bound Session Credentials, with a key that a test can misuse.

import assert from "node:assert/strict";
import { generateKeyPairSync, sign } from "node:crypto";

const encoded = (object) => Buffer.from(JSON.stringify(object)).toString("base64url");

/** Chromium sends these with a form, a registration and a refresh, and SvelteKit and Astro ask for them. */
export const fromOwnPage = ({ origin }) => ({ origin, "sec-fetch-site": "same-origin" });

export class Device {
  #keys = generateKeyPairSync("ec", { namedCurve: "P-256" });
  jwk = this.#keys.publicKey.export({ format: "jwk" });
  /** What the registration's answer said. */
  instructions;

  proof(jti, header = {}) {
    const message = `${encoded({ alg: "ES256", typ: "dbsc+jwt", ...header })}.${encoded({ jti })}`;
    const signature = sign("sha256", Buffer.from(message), { key: this.#keys.privateKey, dsaEncoding: "ieee-p1363" });
    return `${message}.${signature.toString("base64url")}`;
  }

  /** `client.get` is that of a `Visitor`, and `signedIn` its response to a sign-in. */
  async register(client, signedIn, header = {}) {
    assert.ok(signedIn.headers["secure-session-registration"], `no invitation: ${signedIn.status} ${signedIn.text}`);
    const [, path, challenge] = /^\(ES256\);path="(.*)";challenge="(.*)"$/.exec(
      signedIn.headers["secure-session-registration"],
    );
    const headers = {
      ...fromOwnPage(client),
      "secure-session-response": this.proof(challenge, { jwk: this.jwk, ...header }),
    };
    const response = await client.get(path, { method: "POST", headers });
    if (response.status === 200) this.instructions = JSON.parse(response.text);
    return response;
  }

  send(client, proof) {
    const { refresh_url: path, session_identifier: identifier } = this.instructions;
    const headers = {
      ...fromOwnPage(client),
      "sec-secure-session-id": identifier,
      ...(proof && { "secure-session-response": proof }),
    };
    return client.get(path, { method: "POST", headers });
  }

  async challenge(client) {
    return /^"(\w+)";id="\w+"$/.exec((await this.send(client)).headers["secure-session-challenge"])[1];
  }

  async refresh(client) {
    return this.send(client, this.proof(await this.challenge(client)));
  }
}
