// One person, one account: adding an address, and merging two accounts.

import { expect, test } from "./support/fixtures.js";
import {
  askToAdd,
  button,
  enterCode,
  field,
  heading,
  openAccount,
  postJson,
  submit,
  tokenUser,
  viaGitHub,
} from "./support/steps.js";

const [CLUB, UNI] = ["mira@club.example", "m.sen@uni.example"];

async function openWays(page, lanyard, user) {
  await openAccount(page, lanyard, user);
  await page.getByRole("link", { name: "Ways to sign in" }).click();
}

test("an added address signs in, and can replace the first", async ({
  page,
  anotherBrowser,
  lanyard,
  smtp,
}) => {
  const mira = await lanyard.addUser(CLUB);
  await openWays(page, lanyard, mira);

  const { link } = await askToAdd(page, smtp, UNI);
  const phone = await anotherBrowser();
  expect((await phone.goto(link)).status()).toBe(403);
  await page.goto(link);
  await submit(button(page, "Continue"));
  await expect(page.getByRole("listitem")).toContainText([CLUB, UNI]);
  expect((await smtp.mailTo(CLUB)).plain).toContain(UNI);

  await openAccount(phone, lanyard, { ...mira, email: UNI });
  expect(await tokenUser(phone)).toMatchObject({ id: mira.id, email: CLUB });

  await submit(button(page, `Make primary ${UNI}`));
  await submit(button(page, `Remove ${CLUB}`));
  await expect(page.getByRole("listitem")).toHaveText([/^\s*m\.sen@uni\.example\s*Primary\s*$/]);
  expect(await tokenUser(page)).toMatchObject({ id: mira.id, email: UNI });
});

test("proving another account's address merges it into this one", async ({
  page,
  anotherBrowser,
  lanyard,
  smtp,
}) => {
  const kept = await lanyard.addUser(CLUB);
  const other = await lanyard.addUser(UNI, { roles: ["member"], firstname: "M." });
  const phone = await anotherBrowser();
  await openAccount(phone, lanyard, other);
  await openWays(page, lanyard, kept);

  await enterCode(page, (await askToAdd(page, smtp, UNI)).code);
  await expect(heading(page)).toHaveText("Merge two accounts?");
  await expect(page.getByRole("heading", { level: 2 })).toHaveText(["Mira Sen", "M. Sen"]);
  // The offer is this session's alone.
  expect((await phone.goto(page.url())).status()).toBe(410);
  await submit(button(page, "Merge accounts"));

  expect(await tokenUser(page)).toMatchObject({ id: kept.id, roles: ["regular_user", "member"] });
  const { json } = await postJson(page, "/refresh-token", {});
  expect(json.user).toMatchObject({ former_ids: [other.id], linked_emails: [CLUB, UNI] });
  for (const address of [CLUB, UNI]) await smtp.mailTo(address, /were merged/);
  expect((await postJson(phone, "/refresh-token", {})).status).toBe(401);
  await openAccount(phone, lanyard, other);
  expect((await tokenUser(phone)).id).toBe(kept.id);
});

test("an account made by mistake is merged into the old one", async ({
  page,
  github,
  smtp,
  startLanyard,
}) => {
  const lanyard = await startLanyard({ toml: github.toml, env: smtp.env });
  const old = await lanyard.addUser(CLUB);
  await page.goto(`${lanyard.url}/login`);
  await viaGitHub(page);
  expect((await tokenUser(page)).id).not.toBe(old.id);

  await page.getByRole("link", { name: "Link your existing account" }).click();
  await enterCode(page, (await askToAdd(page, smtp, CLUB)).code);
  await field(page, "Keep mira").check();
  await submit(button(page, "Merge accounts"));
  expect(await tokenUser(page)).toMatchObject({ id: old.id, email: CLUB });

  await page.context().clearCookies();
  await page.goto(`${lanyard.url}/login`);
  await viaGitHub(page);
  await expect(heading(page)).toHaveText("Hello, Mira");
  expect((await tokenUser(page)).id).toBe(old.id);
});
