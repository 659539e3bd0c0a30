// Python's Authlib as a client, through its Flask integration.

import path from "node:path";
import { SCOPE, expect, registerApp, signInAndAllow, test } from "./support/oidc.js";
import { PYTHON, freePort, serve } from "./support/processes.js";
import { button, submit } from "./support/steps.js";

const HOST = "wiki.other.localhost";
const SCRIPT = path.join(import.meta.dirname, "support/authlib_site.py");

const shown = async (page) => JSON.parse(await page.locator("pre").textContent());

test("Authlib signs in and refreshes until consent is withdrawn", async ({ page, provider }) => {
  const port = await freePort();
  const url = `http://${HOST}:${port}`;
  const { user, client_id, client_secret } = await registerApp(provider, {
    subdomain: HOST,
    redirect_uris: [`${url}/callback`],
  });
  const client = { CLIENT_ID: client_id, CLIENT_SECRET: client_secret };
  const env = { ...client, ISSUER: provider.url, SCOPE, PORT: String(port) };
  const site = await serve(PYTHON, [SCRIPT], { env, ready: /Running on/ });
  try {
    await page.goto(`${url}/login`);
    await signInAndAllow(page, user, HOST);
    const userinfo = {
      sub: user.id,
      name: "Mira Sen",
      email: user.email,
      email_verified: true,
      groups: expect.arrayContaining(["member"]),
    };
    const claims = { ...userinfo, iss: provider.url, aud: client_id };
    expect(await shown(page)).toMatchObject({
      claims: { ...claims, nonce: expect.any(String) },
      userinfo,
    });

    await page.goto(`${url}/refresh`);
    const changed = ["access_token", "refresh_token"];
    expect(await shown(page)).toMatchObject({ changed, claims, userinfo });

    await page.goto(`${provider.url}/account`);
    await submit(button(page, `Withdraw ${HOST}`));
    await page.goto(`${url}/refresh`);
    expect(await shown(page)).toEqual({ error: "invalid_grant" });
  } finally {
    await site.stop();
  }
});
