// What the tests of the OpenID Connect provider share.

import { test as base, expect } from "./fixtures.js";
import { freePort } from "./processes.js";
import { button, heading, signIn, submit } from "./steps.js";

export { expect };

export const SCOPE = "openid profile email groups offline_access";

export const test = base.extend({
  /** A server at plain `localhost`: Node and Python must reach the issuer by its own name. */
  provider: async ({ startLanyard }, use) => {
    const port = await freePort();
    const [url, directUrl] = [`http://localhost:${port}`, `http://127.0.0.1:${port}`];
    const env = {
      LANYARD_LISTEN: `127.0.0.1:${port}`,
      LANYARD_PUBLIC_URL: url,
      LANYARD_COOKIE_DOMAIN: undefined,
    };
    await use(Object.assign(await startLanyard({ env }), { url, directUrl }));
  },
});

/** A new member registers `client`, with no browser. Returns `user`, `client_id`, `client_secret`. */
export async function registerApp(lanyard, client) {
  const post = (path, body, cookie = "") =>
    fetch(lanyard.directUrl + path, {
      method: "POST",
      redirect: "manual",
      headers: { "content-type": "application/json", cookie },
      body: JSON.stringify(body),
    });
  const user = await lanyard.addUser("mira@club.example", { roles: ["member"] });
  const login = await post("/login", { email: user.email, password: user.password });
  const cookies = login.headers.getSetCookie().map((line) => line.split(";")[0]);
  const reply = await post("/client/register", client, cookies.join("; "));
  const json = await reply.json();
  expect(reply.status, JSON.stringify(json)).toBe(201);
  return { user, ...json };
}

/** Goes from the login page, which must be open, through consent and back to the app. */
export async function signInAndAllow(page, user, host) {
  await signIn(page, user);
  await expect(heading(page)).toHaveText(`Allow ${host}?`);
  await submit(button(page, "Allow"));
}
