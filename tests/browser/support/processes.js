// Child processes, and ports for them to listen on.

import { execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import net from "node:net";
import path from "node:path";
import { promisify } from "node:util";

export const ROOT = path.resolve(import.meta.dirname, "../../..");
export const PYTHON = path.join(ROOT, ".tools/venv/bin/python");

/** Runs a command to its end and returns what it printed. Rejects if it fails. */
export async function run(command, args, { input, ...options } = {}) {
  const running = promisify(execFile)(command, args, options);
  running.child.stdin.end(input);
  return (await running).stdout;
}

/** Starts a server and returns once it has printed `ready`. `onOutput` gets all that it prints. */
export async function serve(command, args, { ready, onOutput, ...options }) {
  const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  const closed = new Promise((resolve) => child.on("close", resolve));
  let output = "";
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => {
        output += text;
        onOutput?.(text);
        if (ready.test(output)) resolve();
      });
    }
    child.on("error", reject);
    closed.then(() => reject(new Error(`${command} ended before it was ready:\n${output}`)));
  });
  return {
    async stop(signal = "SIGKILL") {
      child.kill(signal);
      await closed;
    },
  };
}

const handedOut = new Set();

/**
 * A port that stays free while its server is down: it is below the range that the system gives to
 * outgoing connections, and in a block that no other worker uses.
 */
export async function freePort() {
  const block = 20_000 + 1000 * (Number(process.env.TEST_PARALLEL_INDEX ?? 0) % 12);
  for (let attempt = 0; attempt < 1000; attempt++) {
    const port = block + randomInt(1000);
    if (handedOut.has(port)) continue;
    const probe = net.createServer().listen(port, "127.0.0.1");
    try {
      await once(probe, "listening");
    } catch (error) {
      if (error.code === "EADDRINUSE") continue;
      throw error;
    }
    await once(probe.close(), "close");
    handedOut.add(port);
    return port;
  }
  throw new Error(`no free port from ${block} on`);
}
