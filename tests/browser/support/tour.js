// Walks through pages and audits each.
//
// A row is [name, its heading, a path or the steps that lead there]. Rows run in order in one
// browser, so a row may go on from the one above. Steps get the tour's `world`, plus a member as
// `user`.

import { audit } from "./audit.js";
import { expect, test } from "./fixtures.js";
import { button, heading, submit } from "./steps.js";

export const press = (name) => (world) => submit(button(world.page, name));
export const follow = (name) => (world) =>
  world.page.getByRole("link", { name, exact: true }).click();

/** `world` holds `page`, `lanyard`, and whatever else the rows need. */
export async function tour(rows, world) {
  const { page, lanyard } = world;
  const profile = { roles: ["member"], attributes: { entry_num: "2023CS10042" } };
  const user = await lanyard.addUser("mira@club.example", profile);
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (line) => {
    // The issuer's own pages are kept from fetching a font.
    const isAtIssuer = world.issuer && page.url().startsWith(world.issuer.url);
    if (/Content.Security.Policy/.test(line.text()) && !isAtIssuer) complaints.push(line.text());
  });
  for (const [name, title, way] of rows) {
    await test.step(name, async () => {
      await (typeof way === "string" ? page.goto(lanyard.url + way) : way({ user, ...world }));
      await expect(heading(page)).toHaveText(title);
      await page.waitForLoadState();
      // What is folded away must pass too.
      await page
        .locator("details")
        .evaluateAll((all) => all.forEach((details) => (details.open = true)));
      await audit(page, name);
    });
  }
  expect(complaints).toEqual([]);
}
