// A third party's OpenID Connect server: the npm package oidc-provider, with its own sign-in pages.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { listen } from "./sites.js";

export const CLIENT = { client_id: "lanyard", client_secret: "a secret: with/marks+to%escape" };

export class Issuer {
  #handler;

  static async start() {
    const issuer = new Issuer();
    const { port, stop } = await listen((request, response) => {
      // Its pages would fetch a font from the internet.
      response.setHeader("content-security-policy", "default-src 'self' 'unsafe-inline'");
      issuer.#handler(request, response);
    });
    return Object.assign(issuer, { url: `http://127.0.0.1:${port}`, stop });
  }

  /** The section for Lanyard's settings. Keys that are appended belong to it. */
  get toml() {
    return `
      [providers.campus]
      kind = "oidc"
      label = "Campus"
      issuer = "${this.url}"
      client_id = "${CLIENT.client_id}"
      client_secret = "${CLIENT.client_secret}"
    `;
  }

  /**
   * Registers Lanyard as a client. `people` maps logins to claims. Each call makes a new signing
   * key. `name` is the provider's name in Lanyard's settings.
   */
  async admit(lanyard, people, name = "campus") {
    // Late, so that only the tests that use it pay for loading it.
    const { default: Provider } = await import("oidc-provider");
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const lifetimes = ["AccessToken", "Grant", "IdToken", "Interaction", "Session"];
    this.#handler = new Provider(this.url, {
      clients: [{ ...CLIENT, redirect_uris: [`${lanyard.url}/auth/${name}/callback`] }],
      jwks: { keys: [privateKey.export({ format: "jwk" })] },
      cookies: { keys: [randomUUID()] },
      ttl: Object.fromEntries(lifetimes.map((kind) => [kind, 600])),
      claims: { email: ["email", "email_verified"], profile: ["given_name", "family_name", "org"] },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...people[sub] }) }),
    }).callback();
  }
}
