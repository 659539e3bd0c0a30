// Delivery to a real SMTP server: TLS, AUTH, outages and refusals, and the console's mail page.

import { readFile, writeFile } from "node:fs/promises";
import path from "node:path";
import { makeCertificate, makeSelfSigned } from "./support/certificates.js";
import { expect, test } from "./support/fixtures.js";
import { createAccount, heading, openAccount, verifyAddress } from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const NOOR = "noor@uni.example";
// Both hold characters that a URL must escape.
const login = { user: "lanyard@club.example", password: "p@ss:w/rd #1%" };

function smtpUrl(tls, port) {
  const account = `${encodeURIComponent(login.user)}:${encodeURIComponent(login.password)}`;
  const server = `${account}@127.0.0.1:${port}`;
  return tls === "implicit" ? `smtps://${server}` : `smtp://${server}?tls=required`;
}

async function register(page, lanyard) {
  await page.goto(`${lanyard.url}/register`);
  await createAccount(page, { email: NOOR });
  await expect(heading(page)).toHaveText("Check your mail");
}

async function invite(lanyard, folder, addresses) {
  const list = path.join(folder, "members.csv");
  await writeFile(list, `email\n${addresses.join("\n")}\n`);
  await lanyard.run("import", "csv", list, "--send-invitations");
}

const members = (count) => Array.from({ length: count }, (_, n) => `member${n}@uni.example`);

/** What `doctor` says of the mail server, whether it passes or not. */
async function diagnosis(lanyard) {
  const report = await lanyard.run("doctor").catch((failure) => failure.stdout);
  return report.match(/^\w+ +mail: .*/m)[0];
}

for (const tls of ["implicit", "starttls"]) {
  test(`${tls} TLS: mail is sent encrypted, after AUTH`, async ({
    page,
    folder,
    idleSmtp: smtp,
    startLanyard,
  }) => {
    const certificate = await makeCertificate(folder, "trusted");
    await smtp.start({ tls, certificate, login });
    const env = { LANYARD_SMTP_URL: smtpUrl(tls, smtp.port), SSL_CERT_FILE: certificate.ca };
    const lanyard = await startLanyard({ env });

    await register(page, lanyard);

    const mail = await smtp.mailTo(NOOR);
    expect(mail).toMatchObject({ encrypted: true, authenticated: true });
    expect(mail.hello).toBe(new URL(lanyard.url).hostname);
    expect(mail.link).toContain(`${lanyard.url}/verify/`);
    expect(mail.html).toContain(mail.link);
  });

  test(`${tls} TLS: an untrusted certificate gets no mail`, async ({
    page,
    folder,
    idleSmtp: smtp,
    startLanyard,
  }) => {
    const trusted = await makeCertificate(folder, "trusted");
    await smtp.start({ tls, certificate: await makeCertificate(folder, "unknown"), login });
    const env = { LANYARD_SMTP_URL: smtpUrl(tls, smtp.port), SSL_CERT_FILE: trusted.ca };
    const lanyard = await startLanyard({ env });

    await register(page, lanyard);

    expect(await lanyard.printed(/will be retried.*\n/)).toMatch(/certificate.*SSL_CERT_FILE/);
    expect(smtp.inbox(NOOR)).toEqual([]);
    expect(lanyard.log).not.toContain(login.password);
    expect(lanyard.log).not.toContain(encodeURIComponent(login.password));
  });
}

test("a server that offers no STARTTLS gets no mail", async ({ page, smtp, startLanyard }) => {
  const lanyard = await startLanyard({ env: { LANYARD_SMTP_URL: smtpUrl("starttls", smtp.port) } });

  await register(page, lanyard);

  expect(await lanyard.printed(/will be retried.*\n/)).toMatch(/STARTTLS/);
  expect(smtp.inbox(NOOR)).toEqual([]);
});

test("mail waits out an outage and a restart", async ({
  page,
  anotherBrowser,
  lanyard,
  idleSmtp: smtp,
}) => {
  const mira = await lanyard.addUser("mira@club.example");
  await register(page, lanyard);
  await lanyard.printed(/will be retried/);

  await openAccount(await anotherBrowser(), lanyard, mira);
  await lanyard.restart();
  await smtp.start();

  await verifyAddress(page, smtp, NOOR);
  await expect(page).toHaveURL(`${lanyard.url}/`);
  expect(smtp.inbox(NOOR)).toHaveLength(1);
});

test("a link overtakes invitations, and all share one login", async ({
  page,
  folder,
  idleSmtp: smtp,
  startLanyard,
}) => {
  const certificate = await makeCertificate(folder, "trusted");
  const env = { LANYARD_SMTP_URL: smtpUrl("starttls", smtp.port), SSL_CERT_FILE: certificate.ca };
  const lanyard = await startLanyard({ env });
  await invite(lanyard, folder, members(40));
  await register(page, lanyard);

  await lanyard.stop("SIGTERM");
  await smtp.start({ tls: "starttls", certificate, login });
  await lanyard.start();

  await expect.poll(() => smtp.mails.length).toBe(41);
  expect.soft(smtp.mails[0].to).toEqual([NOOR]);
  expect(smtp.mails.at(-1).logins).toBe(1);
});

test("doctor names the cure for a certificate, a password and a sender", async ({
  folder,
  idleSmtp: smtp,
  startLanyard,
}) => {
  const authority = await makeSelfSigned(folder, { isAuthority: true });
  const certificate = await makeSelfSigned(folder, { isAuthority: false });
  const trusted = path.join(folder, "trusted.pem");
  await writeFile(trusted, (await readFile(authority.cert)) + (await readFile(certificate.cert)));
  const env = { LANYARD_SMTP_URL: smtpUrl("implicit", smtp.port), SSL_CERT_FILE: trusted };
  const lanyard = await startLanyard({ env });
  expect.soft(await diagnosis(lanyard)).toMatch(/^FAILED.*Check the server's name and port/);

  for (const [change, expected] of [
    [{ certificate: authority }, /^FAILED.*CA:TRUE.*CA:FALSE/],
    [{ tls: "starttls" }, /^FAILED.*Try STARTTLS/],
    [
      { login: { ...login, password: "another" } },
      /^FAILED.*535.*Check the user name and password/,
    ],
    [{ flags: ["--only-sender", login.user] }, /^FAILED.*553 5\.7\.1.*Set the sender/],
    [{}, /^ok/],
  ]) {
    await smtp.start({ tls: "implicit", certificate, login, ...change });
    expect.soft(await diagnosis(lanyard)).toMatch(expected);
    await smtp.stop();
  }
});

const TYPO = `${"a.very.long.and.mistyped.address".repeat(2)}@students.uni.example`;

const ADMIN = "priya@club.example";

async function openConsole({ page, lanyard }) {
  // Added as an admin, since a later grant is mailed and would count towards the cap.
  await openAccount(page, lanyard, await lanyard.addUser(ADMIN, { roles: ["admin"] }));
  await page.goto(`${lanyard.url}/admin/mail`);
}

async function runIntoTheCap({ page, lanyard, folder }) {
  await invite(lanyard, folder, [TYPO]);
  await invite(lanyard, folder, ["gone@uni.example"]);
  await invite(lanyard, folder, members(12));
  await lanyard.printed(/will be retried/);
  await follow("Overview")({ page });
  await expect(page.getByText(/Mail is paused, with 7 mails waiting.*5\.4\.5/)).toBeVisible();
}

async function liftTheCap({ page, smtp }) {
  await smtp.stop();
  await smtp.start();
  await press("Try now")({ page });
  await expect.poll(() => smtp.mails.length).toBe(12);
  await press(`Send again ${TYPO}`)({ page });
  await smtp.mailTo(TYPO, /invited/);
}

async function sendTestMail({ page, smtp }) {
  await press("Send test mail")({ page });
  await expect(page.getByRole("status")).toContainText("The mail server took the test mail");
  await smtp.mailTo(ADMIN, /Test mail/);
}

const GMAIL = [
  ["admin-mail-empty", "Mail", openConsole],
  ["admin-overview-paused", "Overview", runIntoTheCap],
  ["admin-mail-paused", "Mail", follow("Mail")],
  ["admin-mail-sent-again", "Mail", liftTheCap],
  ["admin-mail-tested", "Mail", sendTestMail],
];

test("a daily cap loses no invitation, and the console shows it", async ({
  page,
  folder,
  lanyard,
  idleSmtp: smtp,
}) => {
  await smtp.start({ flags: ["--cap", "5", "--unknown", TYPO, "gone@uni.example"] });
  await tour(GMAIL, { page, lanyard, smtp, folder });
  const invited = smtp.mails.flatMap((mail) => mail.to).filter((to) => to.startsWith("member"));
  expect(invited.sort()).toEqual(members(12).sort());
});

test("with no mail server, the test mail says so", async ({ page, startLanyard }) => {
  const sendTest = async (world) => {
    await openConsole(world);
    await press("Send test mail")(world);
    await expect(page.getByRole("alert")).toContainText("no mail server is set");
  };
  await tour([["admin-mail-no-server", "Mail", sendTest]], { page, lanyard: await startLanyard() });
});
