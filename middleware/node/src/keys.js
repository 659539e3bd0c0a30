// The keys that tokens are checked with.

import { createPublicKey } from "node:crypto";
import { BACK_OFF, PATIENCE } from "./config.js";

/** @import { KeyObject } from "node:crypto" */

const MAX_AGE = 300_000;

/** The keys could not be read, so a token cannot be judged. */
export const UNKNOWN = Symbol("unknown");

/** @param {Parameters<typeof createPublicKey>[0]} source */
function rsaKey(source) {
  try {
    const key = createPublicKey(source);
    return key.asymmetricKeyType === "rsa" ? key : undefined;
  } catch {
    return undefined;
  }
}

export class Keys {
  #url;
  #pem;
  /**
   * Once read, these alone count, so that a key that Lanyard withdrew is no longer trusted.
   * @type {Map<string, KeyObject> | undefined}
   */
  #published;
  #readAt = -Infinity;
  #triedAt = -Infinity;
  /** @type {Promise<void> | undefined} */
  #reading;

  /** @param {import("./config.js").Config} config */
  constructor({ jwksUrl, publicKey }) {
    if (!publicKey && !jwksUrl) throw new Error("Set LANYARD_PUBLIC_KEY or LANYARD_JWKS_URL.");
    this.#url = jwksUrl;
    this.#pem = publicKey ? rsaKey(publicKey) : undefined;
    if (publicKey && !this.#pem) {
      throw new Error("LANYARD_PUBLIC_KEY is not an RSA public key in PEM form.");
    }
  }

  /**
   * @param {string} kid
   * @returns {Promise<KeyObject | undefined | typeof UNKNOWN>}
   */
  async find(kid) {
    const [isKnown, now] = [this.#published?.has(kid), performance.now()];
    if (this.#reading) {
      // If Lanyard hangs, only the request that began a routine re-read waits for it.
      if (!isKnown) await this.#reading;
    } else if (this.#url && !(isKnown && now - this.#readAt < MAX_AGE)) {
      // Anyone can send an unknown `kid`, and must not make us call Lanyard for each.
      if (now - this.#triedAt > BACK_OFF) await (this.#reading = this.#read());
    }
    return this.#published ? this.#published.get(kid) : (this.#pem ?? UNKNOWN);
  }

  async #read() {
    const published = await fetchKeys(this.#url).catch(() => undefined);
    this.#triedAt = performance.now();
    this.#reading = undefined;
    if (published) [this.#published, this.#readAt] = [published, this.#triedAt];
  }
}

/** @param {string} url */
async function fetchKeys(url) {
  const reply = await fetch(url, { redirect: "manual", signal: AbortSignal.timeout(PATIENCE) });
  const body = await reply.text();
  if (!reply.ok) return undefined;
  /** @type {Map<string, KeyObject>} */
  const keys = new Map();
  for (const jwk of JSON.parse(body).keys) {
    const key = rsaKey({ key: jwk, format: "jwk" });
    if (key && typeof jwk.kid === "string") keys.set(jwk.kid, key);
  }
  return keys;
}
