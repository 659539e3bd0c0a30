// A real SMTP server (aiosmtpd), and the mail that it has accepted.

import path from "node:path";
import { expect } from "@playwright/test";
import { PYTHON, freePort, serve } from "./processes.js";

const SCRIPT = path.join(import.meta.dirname, "smtp_server.py");

export class Smtp {
  #output = "";
  #process;

  static async create() {
    const port = await freePort();
    return Object.assign(new Smtp(), { port, url: `smtp://127.0.0.1:${port}?tls=none` });
  }

  /**
   * `tls` is "none", "implicit" or "starttls". `flags` are further ones of smtp_server.py, which
   * make it refuse mail. Mail from before a stop is kept.
   */
  async start({ tls = "none", certificate, login, flags = [] } = {}) {
    const args = [SCRIPT, "--port", String(this.port), "--tls", tls, ...flags];
    if (certificate) args.push("--certificate", certificate.cert, certificate.key);
    if (login) args.push("--login", login.user, login.password);
    const onOutput = (text) => (this.#output += text);
    this.#process = await serve(PYTHON, args, { ready: /^listening$/m, onOutput });
  }

  async stop() {
    await this.#process?.stop();
  }

  /** The settings that send a server's mail here. */
  get env() {
    return { LANYARD_SMTP_URL: this.url };
  }

  /** All that has arrived so far, oldest first. */
  get mails() {
    const lines = this.#output.split("\n").slice(0, -1);
    return lines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
  }

  /** What has arrived for an address so far, oldest first. */
  inbox(address) {
    return this.mails
      .filter((mail) => mail.to.includes(address))
      .map((mail) => ({
        ...mail,
        link: mail.plain.match(/^http\S+/m)?.[0],
        code: mail.plain.match(/^\d{8}\b/m)?.[0],
      }));
  }

  /** Waits for a mail, long enough for several retries, and returns the latest that matches. */
  async mailTo(address, subject = /./) {
    const find = () => this.inbox(address).findLast((mail) => subject.test(mail.subject));
    const patience = { message: `a mail to ${address}`, timeout: 90_000, intervals: [100] };
    await expect.poll(find, patience).toBeDefined();
    return find();
  }
}
