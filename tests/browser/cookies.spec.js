// Rules about cookies and origins that only a real browser can confirm.

import jwt from "jsonwebtoken";
import { expect, test } from "./support/fixtures.js";
import { guardedBy, sendPage } from "./support/sites.js";
import {
  button,
  cookie,
  field,
  heading,
  openAccount,
  postJson,
  registerClient,
  signIn,
  submit,
} from "./support/steps.js";

test("a user with 300 roles gets a truncated cookie that works", async ({
  page,
  lanyard,
  startSite,
}) => {
  const mira = await lanyard.addUser("mira@club.example", { roles: ["member"] });
  await openAccount(page, lanyard, mira);
  const names = Array.from({ length: 300 }, (_, index) => `yearbook_committee_${index}`);
  const roles = names.map((name) => ({ name, filter: { email: "@club\\.example$" } }));
  const client = await registerClient(page, { subdomain: "yearbook", roles });
  const yearbook = await startSite("yearbook", guardedBy(client.env, "member"));

  // Otherwise the earlier, small cookie would stand in for one that the browser drops.
  await page.context().clearCookies();
  await page.goto(yearbook);
  await signIn(page, mira);

  await expect(heading(page)).toHaveText("Hello, Mira");
  const { user } = jwt.decode((await cookie(page, "token")).value);
  expect(user.roles_truncated).toBe(true);
  expect(user.roles.slice(0, 2)).toEqual(["regular_user", "member"]);

  await page.goto(`${lanyard.url}/account`);
  const { json } = await postJson(page, "/refresh-token", {});
  expect(json.user.roles.toSorted()).toEqual(["regular_user", "member", ...names].toSorted());
});

test("a form posted from a sibling subdomain is refused", async ({ page, lanyard, startSite }) => {
  await openAccount(page, lanyard, await lanyard.addUser("mira@club.example"));
  const form = `<form method="post" action="${lanyard.url}/account/profile">
    <input name="firstname" value="Changed"><input name="username" value="changed"><button>Send</button>
  </form>`;
  await page.goto(await startSite("wiki", (_, response) => sendPage(response, 200, "Wiki", form)));

  const answer = page.waitForResponse(`${lanyard.url}/account/profile`);
  await submit(button(page, "Send"));

  const response = await answer;
  // The sites are same-site, so the cookies went along and SameSite was no defence.
  const sent = await response.request().allHeaders();
  expect(sent.cookie).toMatch(/\btoken=/);
  expect(sent.cookie).toMatch(/\blanyard=/);
  expect(response.status()).toBe(403);
  await expect(page.getByText("This request came from another site")).toBeVisible();
  await page.goto(`${lanyard.url}/account`);
  await expect(field(page, "First name")).toHaveValue("Mira");
});
