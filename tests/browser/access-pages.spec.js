// The pages for asking for access, used and audited. support/tour.js explains the rows.

import { expect, test } from "./support/fixtures.js";
import { button, field, openAccount, registerClient, signIn, submit } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const HOST = "wiki.club.localhost";
const NEED = `You need access to ${HOST}`;
const access = (roles) => `/access?role=${roles}&serviceURL=http://${HOST}/edit`;

async function beRefused({ page, lanyard, user, noor }) {
  await lanyard.run("role", "save", "events");
  await lanyard.run(
    "role",
    "describe",
    "events",
    "--title",
    "Events committee",
    "--description",
    "Plans the socials and the summer ball.",
  );
  await lanyard.run("role", "manager", "add", "events", user.email);
  await openAccount(page, lanyard, user);
  const roles = [{ name: "student", filter: { email: "@uni\\.example$" } }];
  await registerClient(page, { subdomain: "wiki", roles });
  await page.context().clearCookies();
  await page.goto(lanyard.url + access("events"));
  await signIn(page, noor);
}

async function ask(world) {
  await field(world.page, "Role to ask for").selectOption("Events committee");
  await field(world.page, "Note (optional)").fill("I am helping with the summer ball this year.");
  await press("Ask for access")(world);
}

async function askAgainAndSwitch({ page, lanyard, user }) {
  await page.goto(lanyard.url + access("student"));
  await submit(button(page, "Ask for access"));
  await submit(button(page, "Use another account"));
  await signIn(page, user);
  await page.goto(`${lanyard.url}/requests`);
}

async function openMail({ page, smtp, user }) {
  await smtp.mailTo(user.email, /asks for access/);
  await page.goto(smtp.inbox(user.email).find((mail) => /summer\s+ball/.test(mail.plain)).link);
}

async function approve(world) {
  await press("Approve")(world);
  await expect(world.page.getByRole("status")).toContainText("approved");
}

async function declineTheOther(world) {
  const { page, lanyard, noor } = world;
  await follow("Noor Ali (noor)")(world);
  await field(page, "Reason (optional)").fill("Please add your university address instead.");
  await press("Decline")(world);
  await page.context().clearCookies();
  await page.goto(lanyard.url + access("student"));
  await signIn(page, noor);
  await expect(page.getByText("You can ask again on")).toBeVisible();
}

const PAGES = [
  ["access-need", NEED, beRefused],
  ["access-choice", NEED, access("events,student,admin")],
  ["access-waiting", "Your request is waiting", ask],
  ["access-requests", "Requests for access", askAgainAndSwitch],
  ["access-request", "Request for access", openMail],
  ["access-approved", "Request for access", approve],
  ["access-declined", NEED, declineTheOther],
  ["access-own", "Requests for access", "/requests"],
  ["access-gone", "This request is no longer there", "/requests/old"],
];

test("pages for asking for access", async ({ page, lanyard, smtp }) => {
  const noor = await lanyard.addUser("noor@club.example", { firstname: "Noor", lastname: "Ali" });
  await tour(PAGES, { page, lanyard, smtp, noor });
});
