// Real nginx and Caddy, each given the snippet from a site's page.

import { mkdir, writeFile } from "node:fs/promises";
import http from "node:http";
import http2 from "node:http2";
import path from "node:path";
import { serve } from "./processes.js";

export const PROXIES = {
  async nginx(snippet, { folder, port }) {
    const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
    const config = `daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
      http {
        access_log off; ${temporary.map((name) => `${name}_temp_path ${name};`).join(" ")}
        server { listen 127.0.0.1:${port}; ${snippet}\n }
      }`;
    await writeFile(path.join(folder, "nginx.conf"), config);
    const env = { PATH: `${process.env.PATH}:/usr/sbin` };
    const args = ["-p", folder, "-c", "nginx.conf", "-e", "stderr"];
    return serve("nginx", args, { env, ready: /getrlimit/ });
  },

  async Caddy(snippet, { folder, port, host }) {
    const site = snippet.replace(`${host} {`, `http://${host}:${port} {\nbind 127.0.0.1`);
    await writeFile(
      path.join(folder, "Caddyfile"),
      `{\nadmin off\nservers {\nprotocols h1 h2c\n}\n}\n${site}\n`,
    );
    await mkdir(path.join(folder, "home"));
    const env = { PATH: process.env.PATH, HOME: path.join(folder, "home") };
    return serve("caddy", ["run"], { cwd: folder, env, ready: /serving initial configuration/ });
  },
};

/** Sends the target exactly as it is spelled, which `fetch` would not. */
export function send(port, target, { body, ...options }) {
  return new Promise((resolve, reject) => {
    const where = { host: "127.0.0.1", port, path: target, agent: false, maxHeaderSize: 100_000 };
    const request = http.request({ ...where, ...options }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, text });
    });
    request.on("error", reject).end(body);
  });
}

/** Over HTTP/2, where Caddy checks the authority less. Gives the status. */
export function sendHttp2(port, authority, target) {
  const session = http2.connect(`http://127.0.0.1:${port}`);
  return new Promise((resolve, reject) => {
    const request = session
      .on("error", reject)
      .request({ ":authority": authority, ":path": target });
    request.on("error", reject).on("response", (headers) => resolve(headers[":status"]));
  }).finally(() => session.destroy());
}
