// Debian's Apache with mod_auth_openidc, in the foreground.

import { chmod, mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import { serve } from "./processes.js";

const MODULES = "mpm_event authn_core authz_core authz_user auth_openidc headers".split(" ");

/** `pages` maps file names to their HTML, and `directives` go after the basic configuration. */
export async function startApache({ url, pages, directives, onOutput }) {
  // Not in the test's private folder: started by root, Apache serves as nobody.
  const folder = await mkdtemp(path.join(os.tmpdir(), "lanyard-apache-"));
  const root = path.join(folder, "www");
  await mkdir(root);
  await chmod(folder, 0o711);
  await chmod(root, 0o755);
  for (const [name, html] of Object.entries(pages)) {
    await writeFile(path.join(root, name), html);
    await chmod(path.join(root, name), 0o644);
  }
  const load = (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`;
  const config = `
    ${MODULES.map(load).join("\n")}
    ${process.getuid() === 0 ? "User nobody\nGroup nogroup" : ""}
    ServerName ${url}
    Listen 127.0.0.1:${new URL(url).port}
    DefaultRuntimeDir "${folder}"
    PidFile apache.pid
    # Node's pipes are sockets, which cannot be opened as /dev/stderr.
    ErrorLog "|/bin/cat"
    StartServers 1
    KeepAlive Off
    DocumentRoot "${root}"
    <Location />
      ForceType text/html
      Header set Cache-Control no-store
    </Location>
    ${directives}
  `;
  await writeFile(path.join(folder, "apache.conf"), config, { mode: 0o600 });
  const remove = () => rm(folder, { recursive: true });
  const args = ["-d", folder, "-f", "apache.conf", "-D", "FOREGROUND"];
  const options = { env: {}, ready: /resuming normal operations/, onOutput };
  const apache = await serve("/usr/sbin/apache2", args, options).catch(async (error) => {
    await remove();
    throw error;
  });
  return {
    async stop() {
      // SIGKILL would leave its workers running.
      await apache.stop("SIGTERM");
      await remove();
    },
  };
}
