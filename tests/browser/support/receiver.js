// examples/link_receiver.py as it is shipped, over HTTPS.

import { spawn } from "node:child_process";
import path from "node:path";
import { expect } from "@playwright/test";
import { DOMAIN } from "./lanyard.js";
import { PYTHON, ROOT, freePort } from "./processes.js";

export const BOT_HOST = `bot.${DOMAIN}`;

const SCRIPT = path.join(ROOT, "examples/link_receiver.py");

export class Receiver {
  /** What it prints for its operator. */
  output = "";
  #log = "";
  #child;
  #closed;

  /** `env` is the site's parsed .env. `serve` would not do, since the example reads its input. */
  async start(env, { cert, key }) {
    const port = await freePort();
    this.url = `https://${BOT_HOST}:${port}`;
    this.#child = spawn(PYTHON, [SCRIPT], {
      env: { ...env, PORT: String(port), PUBLIC_URL: this.url, TLS_CERT: cert, TLS_KEY: key },
    });
    this.#closed = new Promise((resolve) => this.#child.on("close", resolve));
    this.#child.on("error", (error) => (this.#log += error.message));
    this.#child.stdout.setEncoding("utf8").on("data", (text) => (this.output += text));
    this.#child.stderr.setEncoding("utf8").on("data", (text) => (this.#log += text));
    await expect.poll(() => this.output + this.#log).toContain("Type a name:");
  }

  async linkFor(name) {
    const links = () => this.output.match(/^http\S+(?=\n)/gm) ?? [];
    const before = links().length;
    this.#child.stdin.write(`${name}\n`);
    await expect.poll(links, `a link for ${name}`).toHaveLength(before + 1);
    return links().at(-1);
  }

  /** Returns the status of every answer that it gave. Only once it has ended is that list whole. */
  async stop() {
    this.#child?.kill();
    await this.#closed;
    return [...this.#log.matchAll(/ HTTP\/1\.1" (\d{3}) /g)].map(([, status]) => Number(status));
  }
}
