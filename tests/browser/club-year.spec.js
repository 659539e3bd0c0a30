// A club's year, on three phones. Noor is new, Mira manages the events committee, and Zoe is next.
// They only open links from posters and mails, and tap and type what they see.
//
// The planner, behind nginx, is for the committee, and its budget for the chair: see support/club.js.

import path from "node:path";
import { jargonOn } from "./support/audit.js";
import { expect, test } from "./support/club.js";
import { button, field, heading, submit } from "./support/steps.js";

const FINGER = { press: (control) => control.tap() };

const link = (page, name) => page.getByRole("link", { name, exact: true });
const press = ({ page }, name) => submit(button(page, name), FINGER);
const follow = ({ page }, name) => submit(link(page, name), FINGER);
const type = ({ page }, label, text) => field(page, label).fill(text);
const tile = ({ page }) => page.getByRole("link", { name: "Planner" });
const row = ({ page }, text) => page.getByRole("listitem").filter({ hasText: text });

let pictures = 0;

/** Checks the page's heading and texts. With SCREENSHOTS set to a folder, saves it there. */
async function sees({ page, name }, title, ...texts) {
  await expect(heading(page)).toHaveText(title);
  for (const text of texts) await expect(page.locator("body")).toContainText(text);
  expect(await jargonOn(page)).toEqual([]);
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  expect(width, "the page fits the phone").toBe(page.viewportSize().width);

  const folder = process.env.SCREENSHOTS;
  const file = `year-${String(++pictures).padStart(2, "0")}-${name}.png`;
  if (folder) await page.screenshot({ path: path.join(folder, file), fullPage: true });
}

/** Waits for a mail, checks what it says, and returns its link. */
async function reads({ smtp, email }, subject, ...texts) {
  const mail = await smtp.mailTo(email, subject);
  for (const text of texts) expect(mail.plain.replace(/\s+/g, " ")).toContain(text);
  return mail.link;
}

async function signsIn(person) {
  const codes = () => person.smtp.inbox(person.email).filter((mail) => mail.code);
  const before = codes().length;
  await type(person, "Email address", person.email);
  await press(person, "Email me a code");
  await expect.poll(() => codes().length, { intervals: [50] }).toBe(before + 1);
  await type(person, "Code", codes().at(-1).code);
  await press(person, "Continue");
}

async function joins(person, joinLink) {
  await person.page.goto(joinLink);
  await sees(person, "Join Robotics Club", "Freshers' fair", "until 30 Sep 2031");
  await signsIn(person);
  await sees(person, "Club rules", "Put the tools back.");
  await press(person, "Accept and continue");
  await sees(person, "Your new account is ready", person.email);
  await type(person, "First name", person.name);
  await press(person, "Continue");
  await sees(person, `Hello, ${person.name}`);
}

test("a club's year, on a phone", async ({ club, calendar, smtp, phone }) => {
  const person = async (name, email) => ({ name, email, smtp, page: await phone() });
  const noor = await person("Noor", "noor@uni.example");
  const mira = await person("Mira", "mira@club.example");
  const zoe = await person("Zoe", "zoe@uni.example");

  await test.step("1 October: Noor and Zoe join at the freshers' fair", async () => {
    await joins(noor, club.joinLink);
    await expect(row(noor, "member")).toContainText("30 Sep 2031");
    await expect(tile(noor)).toContainText("No access yet");
    await joins(zoe, club.joinLink);
  });

  await test.step("the planner refuses Noor, and she asks", async () => {
    await submit(tile(noor), FINGER);
    await sees(noor, "You need access to Planner", "Events committee");
    // The tile only spares her the trip. The site's own address ends on the same page.
    await noor.page.goto(club.plannerUrl);
    await sees(noor, "You need access to Planner", "Plans the socials and the summer ball.");
    await type(noor, "Note (optional)", "I would like to help with the summer ball.");
    await press(noor, "Ask for access");
    await sees(noor, "Your request is waiting", "on 1 Oct 2030");
  });

  await test.step("Mira opens the mail on her own phone, and approves until June", async () => {
    await mira.page.goto(await reads(mira, /asks for access to Planner/, "with the summer ball"));
    await signsIn(mira);
    await press(mira, "Accept and continue");
    await sees(mira, "Request for access", "Noor", "Events committee", "with the summer ball");
    await type(mira, "Until (optional)", "2031-06-30");
    await press(mira, "Approve");
    await sees(mira, "Request for access", "approved until 30 Jun 2031, and they were told");
  });

  await test.step("Noor is told, and is in at once, though not at the budget", async () => {
    await noor.page.goto(await reads(noor, /was approved/, "Events committee until 30 Jun 2031"));
    await sees(noor, "This year's events", `Signed in as ${noor.email}`);
    await follow(noor, "Budget");
    await sees(noor, "You need access to Planner", "Events chair");
    await follow(noor, "Home");
    await expect(tile(noor)).not.toContainText("No access yet");
    await expect(link(noor.page, "Committees")).toBeHidden();
  });

  await test.step("Mira makes her chair until the end of August", async () => {
    await follow(mira, "Committees");
    await follow(mira, "Events chair");
    await type(mira, "Usernames or addresses", "noor");
    await type(mira, "Last day (optional)", "2031-08-31");
    await press(mira, "Add");
    await sees(mira, "Events chair");
    await expect(row(mira, "noor")).toContainText("31 Aug 2031");

    const news = ["Mira Sen gave you the role", "Your last day is 31 Aug 2031."];
    await noor.page.goto(await reads(noor, /Your new role: Events chair/, ...news));
    await sees(noor, "Hello, Noor");
    await expect(row(noor, "Events chair")).toContainText("31 Aug 2031");
    await submit(tile(noor), FINGER);
    await follow(noor, "Budget");
    await sees(noor, "The budget", `Signed in as ${noor.email}`);
  });

  await test.step("Noor adds Zoe to the committee", async () => {
    await noor.page.goto(await reads(noor, /Your new role: Events chair/));
    await follow(noor, "Committees");
    await sees(noor, "Committees");
    await follow(noor, "Events committee");
    await type(noor, "Usernames or addresses", zoe.email);
    await press(noor, "Add");
    await sees(noor, "Events committee");
    await expect(row(noor, "zoe")).toBeVisible();

    await zoe.page.goto(await reads(zoe, /Your new role: Events committee/, "no end date"));
    await submit(tile(zoe), FINGER);
    await sees(zoe, "This year's events", `Signed in as ${zoe.email}`);
  });

  await test.step("20 May: Noor hands the chair to Zoe, from July", async () => {
    await calendar.turnTo("2031-05-20T18:00+02:00");
    await follow(noor, "Committees");
    await signsIn(noor);
    await follow(noor, "Events chair");
    await follow(noor, "Hand over");
    await type(noor, "Next holders", "zoe");
    await type(noor, "First day", "2031-07-01");
    await type(noor, "Last day (optional)", "2032-06-30");
    await sees(noor, "Hand over Events chair");
    await press(noor, "Preview");
    await sees(noor, "Check the handover", "changes hands on 1 Jul 2031");
    await expect(row(noor, "Steps down")).toContainText(/noor.*30 Jun 2031/is);
    await expect(row(noor, "Takes over")).toContainText(/zoe.*1 Jul 2031/is);
    await press(noor, "Hand over");
    await sees(noor, "The handover is planned");

    await reads(noor, /Your term has changed: Events chair/, "Your last day is 30 Jun 2031.");
    await reads(zoe, /Your new role: Events chair/, "Your first day is 1 Jul 2031");
  });

  await test.step("17 June: Noor is reminded, and Mira gets the digest", async () => {
    await calendar.turnTo("2031-06-17T08:00+02:00");
    await noor.page.goto(await reads(noor, /Your roles end on 30 Jun 2031/, "“Events chair”"));
    await signsIn(noor);
    await sees(noor, "Hello, Noor");
    await expect(row(noor, "Events chair")).toContainText("30 Jun 2031");
    await reads(mira, /Terms that you manage end soon/, "“Events committee” ends on 30 Jun 2031");
  });

  await test.step("30 June, late: the budget is still Noor's, and not yet Zoe's", async () => {
    await calendar.turnTo("2031-06-30T23:55+02:00");
    await submit(tile(noor), FINGER);
    await signsIn(noor);
    await follow(noor, "Budget");
    await sees(noor, "The budget", `Signed in as ${noor.email}`);

    await follow(zoe, "Budget");
    await signsIn(zoe);
    await sees(zoe, "You need access to Planner", "Events chair", "You get the role");
  });

  await test.step("midnight: with no new sign-in, Noor is refused and Zoe is in", async () => {
    await calendar.turnTo("2031-07-01T00:00+02:00");
    await follow(noor, "Budget");
    await sees(noor, "You need access to Planner", "Events chair", "Ended on 30 Jun 2031");
    await follow(noor, "Home");
    await sees(noor, "Hello, Noor");
    await expect(tile(noor)).toContainText("No access yet");
    await expect(row(noor, "member")).toBeVisible();
    await expect(row(noor, "Events chair")).toContainText("Ended on 30 Jun 2031");
    await expect(link(noor.page, "Committees")).toBeHidden();

    await zoe.page.reload();
    await sees(zoe, "The budget", `Signed in as ${zoe.email}`);
    await zoe.page.goto(await reads(zoe, /Your new role: Events chair/));
    await follow(zoe, "Committees");
    await follow(zoe, "Events chair");
    await sees(zoe, "Events chair");
    await expect(row(zoe, "noor")).toContainText("Ended");
    await expect(row(zoe, "zoe")).toContainText("30 Jun 2032");
  });

  const reminders = smtp.inbox(noor.email).filter((mail) => / ends? on /.test(mail.subject));
  expect(reminders, "Noor's reminders in the whole year").toHaveLength(1);
});
