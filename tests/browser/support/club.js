// The club of club-year.spec.js, as it stands on the morning of its freshers' fair.

import { writeFile } from "node:fs/promises";
import path from "node:path";
import { Calendar } from "./calendar.js";
import { test as base, expect } from "./fixtures.js";
import { DOMAIN } from "./lanyard.js";
import { freePort } from "./processes.js";
import { PROXIES } from "./proxies.js";
import { listen, sendPage } from "./sites.js";
import { button, field, openAccount, registerClient, submit } from "./steps.js";

export { expect };

const NGINX = PROXIES.find((proxy) => proxy.name === "nginx");
const HOST = `planner.${DOMAIN}`;
const PHONE = { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true };

const toml = `time_zone = "Europe/Berlin"
[brand]
name = "Robotics Club"
[login]
registration = "approval"`;

/** The site checks nothing itself, and knows only what nginx tells it. */
function planner({ url, headers }, response) {
  const body = `<meta name="viewport" content="width=device-width">
    <p>Signed in as ${headers["remote-email"]}</p>
    <a href="/">Plans</a> <a href="/budget">Budget</a>`;
  sendPage(response, 200, url === "/budget" ? "The budget" : "This year's events", body);
}

/** Mira chooses the committee and its chair. The chair does too, and so can hand over. */
async function makeRoles(lanyard, mira) {
  for (const [role, title, description] of [
    ["events", "Events committee", "Plans the socials and the summer ball."],
    ["chair", "Events chair", "Leads the committee and keeps its budget."],
  ]) {
    await lanyard.run("role", "save", role, "--title", title, "--description", description);
  }
  for (const role of ["events", "chair"]) {
    await lanyard.run("role", "manager", "add", role, mira.email);
    await lanyard.run("role", "manager", "add", role, "--holders-of", "chair");
  }
}

/** Returns the nginx snippet that the site's page shows. */
async function registerPlanner(page, lanyard, owner, url) {
  await openAccount(page, lanyard, owner);
  const tile = { name: "Planner", description: "Dates, rooms and the budget", start_url: url };
  const { client_id } = await registerClient(page, { subdomain: "planner", ...tile });
  await page.goto(`${lanyard.url}/client/${client_id}/protect`);
  for (const [prefix, role] of Object.entries({ "/": "events", "/budget": "chair" })) {
    await field(page, "Path").fill(prefix);
    await field(page, "Open to").selectOption("roles");
    await field(page, "Roles").fill(role);
    await submit(button(page, "Save rule"));
  }
  return page.locator(`pre[aria-label="${NGINX.snippet}"]`).textContent();
}

export const test = base.extend({
  calendar: async ({ folder }, use) => {
    await use(await Calendar.startAt("2030-10-01T10:00+02:00", folder));
  },

  /** The fair's `joinLink`, and the `plannerUrl` of the site behind nginx. */
  club: async ({ page, startLanyard, smtp, calendar, folder }, use) => {
    const lanyard = await startLanyard({ toml, env: { ...smtp.env, ...calendar.env } });
    const mira = await lanyard.addUser("mira@club.example", { roles: ["member"] });
    await makeRoles(lanyard, mira);

    const port = await freePort();
    const plannerUrl = `http://${HOST}:${port}/`;
    const snippet = await registerPlanner(page, lanyard, mira, plannerUrl);

    const rules = path.join(folder, "rules.txt");
    await writeFile(rules, "1. Be kind to each other.\n2. Put the tools back.");
    await lanyard.run("rules", "publish", rules);
    const fair = ["--name", "Freshers' fair", "--role", "member", "--roles-until", "2031-09-30"];
    const joinLink = (await lanyard.run("join-link", "create", ...fair)).trim();

    const app = await listen(planner);
    const site = `127.0.0.1:${app.port}`;
    const where = { folder, port, host: HOST, site, lanyard };
    const nginx = await NGINX.start(snippet.replace("127.0.0.1:3000", site), where);
    await use({ joinLink, plannerUrl });
    await nginx.stop();
    app.stop();
    // Killed outright, it would leave libfaketime's shared memory behind.
    await lanyard.stop("SIGTERM");
  },

  /** `phone()` returns a page with a touch screen and cookies of its own. */
  phone: async ({ browser }, use) => {
    const opened = [];
    await use(async () => {
      opened.push(await browser.newPage(PHONE));
      return opened.at(-1);
    });
    for (const page of opened) await page.close();
  },
});
