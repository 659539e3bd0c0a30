// Sites check tokens with whatever library they have, and rarely change its options.

import { createPublicKey } from "node:crypto";
import path from "node:path";
import dotenv from "dotenv";
import jwt from "jsonwebtoken";
import { expect, test } from "./support/fixtures.js";
import { PYTHON, run } from "./support/processes.js";
import { cookie, openAccount, registerClient } from "./support/steps.js";

async function inNode(token, server, envFile) {
  const env = dotenv.parse(envFile);
  const { kid } = jwt.decode(token, { complete: true }).header;
  const { keys } = await (await fetch(`${server}/.well-known/jwks.json`)).json();
  const jwk = keys.find((key) => key.kid === kid);
  const claims = {
    pem: jwt.verify(token, await (await fetch(`${server}/public-key`)).text()),
    jwks: jwt.verify(token, createPublicKey({ key: jwk, format: "jwk" })),
    env: jwt.verify(token, env.LANYARD_PUBLIC_KEY),
  };
  return { claims, env };
}

async function inPython(token, server, envFile) {
  const script = path.join(import.meta.dirname, "support/verify_token.py");
  const env = { ...process.env, no_proxy: "127.0.0.1" };
  return JSON.parse(await run(PYTHON, [script, token, server], { input: envFile, env }));
}

for (const [libraries, verify] of [
  ["jsonwebtoken and dotenv", inNode],
  ["PyJWT and python-dotenv", inPython],
]) {
  test(`${libraries} verify a token by PEM, JWKS and .env`, async ({ page, lanyard }) => {
    const names = { firstname: "मीरा", lastname: "D'Souza" };
    const mira = await lanyard.addUser("mira@club.example", { roles: ["member"], ...names });
    await openAccount(page, lanyard, mira);
    const roles = ["editor", "reader"].map((name) => ({ name, granted_only: true }));
    const client = await registerClient(page, { subdomain: "yearbook", roles });

    const token = (await cookie(page, "token")).value;
    const { claims, env } = await verify(token, lanyard.directUrl, client.env);

    const user = { id: mira.id, email: mira.email, ...names, roles: ["regular_user", "member"] };
    const expected = { iss: lanyard.url, sub: mira.id, user };
    expect(claims).toMatchObject({ pem: expected, jwks: expected, env: expected });
    expect(env).toMatchObject({
      LANYARD_URL: lanyard.url,
      LANYARD_CLIENT_ID: client.client_id,
      LANYARD_CLIENT_SECRET: client.client_secret,
      LANYARD_UNIVERSAL_ROLES: "regular_user,member,admin",
      LANYARD_CUSTOM_ROLES: "editor,reader",
    });
  });
}
