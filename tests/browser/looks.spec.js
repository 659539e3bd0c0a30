// What only a browser shows: local times, the navigation on a small phone, and a mail's logo.

import path from "node:path";
import { audit, jargonOn } from "./support/audit.js";
import { expect, test } from "./support/fixtures.js";
import { askForCode, openAccount } from "./support/steps.js";

test.describe("a reader far from the club", () => {
  test.use({ timezoneId: "Pacific/Kiritimati" });

  test("sees times and days in their own zone", async ({ page, startLanyard }) => {
    // The two zones are 25 hours apart, so they never share a day.
    const name = "The Riverside Chess, Go and Other Board Games Society";
    const toml = `time_zone = "Pacific/Pago_Pago"\n[brand]\nname = "${name}"`;
    const lanyard = await startLanyard({ toml });
    const admin = await lanyard.addUser("priya@club.example", { roles: ["admin"] });
    await openAccount(page, lanyard, admin);
    await expect(page.locator("time")).toHaveText(/^\d+ \w+ \d{4}, \d\d:\d\d GMT\+14$/);

    await page.goto(`${lanyard.url}/admin/audit`);

    const time = page.locator(".events time").first();
    const there = new Date(Date.parse(await time.getAttribute("datetime")) + 14 * 3_600_000);
    await expect(time).toHaveText(`${there.toISOString().slice(11, 16)} GMT+14`);
    await expect(page.locator(".day").first()).toHaveText(new RegExp(`^${there.getUTCDate()} `));
    await audit(page, "long-club-name");
  });
});

test("a mail shows the logo that came with it", async ({ page, lanyard, smtp }) => {
  await page.goto(`${lanyard.url}/login`);
  await askForCode(page, smtp, "noor@uni.example");
  const { html, pictures } = await smtp.mailTo("noor@uni.example");

  // A mail program looks `cid:` up among the mail's parts, and fetches nothing.
  await page.goto("about:blank");
  await page.setContent(html.replace(/cid:([^"]+)/, (_, id) => pictures[id]));

  await expect(page.locator("img")).toHaveJSProperty("naturalWidth", 80);
  await expect(page.locator("img")).toHaveAttribute("src", /^data:image\/png/);
  const folder = process.env.SCREENSHOTS;
  if (folder) await page.screenshot({ path: path.join(folder, "mail-desktop.png") });
});

test("the tours' check finds codes, ids and JSON, unless they are labelled", async ({ page }) => {
  const id = "01a1c98905d1f537d2f61711";
  await page.setContent(`<dl class="values"><dt>Client ID</dt><dd>${id}</dd></dl>`);
  expect(await jargonOn(page)).toEqual([]);

  await page.setContent(`<p>role.granted</p><input value="${id}"><code>{"path": "/"}</code>`);
  expect(await jargonOn(page)).toEqual([
    "event code: role.granted",
    `hex id: ${id}`,
    'JSON: {"path":',
  ]);
});
