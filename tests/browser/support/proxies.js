// Real nginx, Caddy and Traefik, each given the snippet from a site's page and set up as a club
// would: Lanyard is behind the same proxy, and the site's host has other routes beside the snippet.

import { mkdir, mkdtemp, writeFile } from "node:fs/promises";
import path from "node:path";
import { ROOT, serve } from "./processes.js";

const TOOLS_BIN = path.join(ROOT, ".tools/bin");

async function serveNginx(folder, httpBlock) {
  const home = await mkdtemp(path.join(folder, "nginx-"));
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const config = `daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
    http {
      access_log off; ${temporary.map((name) => `${name}_temp_path ${name};`).join(" ")}
      proxy_cache_path cache keys_zone=pages:1m;
      proxy_buffer_size 64k; proxy_buffers 4 64k;
      ${httpBlock}
    }`;
  await writeFile(path.join(home, "nginx.conf"), config);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const args = ["-p", home, "-c", "nginx.conf", "-e", "stderr"];
  return serve("nginx", args, { env, ready: /getrlimit/ });
}

// Only browsers look up names under localhost. So nginx and Caddy reach Lanyard's virtual host, in
// the same proxy, by the IP address.
const byAddress = (snippet, { lanyard, port }) =>
  snippet.replace(lanyard.url, `http://127.0.0.1:${port}`);

function nginx(snippet, where) {
  const { folder, port, host, site, lanyard } = where;
  return serveNginx(
    folder,
    `server {
      listen 127.0.0.1:${port}; server_name ${new URL(lanyard.url).hostname} 127.0.0.1;
      large_client_header_buffers 4 32k;
      location / { proxy_pass ${lanyard.directUrl}; }
    }
    server {
      listen 127.0.0.1:${port}; server_name ${host};
      ${byAddress(snippet, where)}
      proxy_intercept_errors on; error_page 403 = /denied.php;
      # This would store Lanyard's answers. The site's have a type, and are left out.
      proxy_cache pages; proxy_cache_valid 200 1m; proxy_ignore_headers Cache-Control;
      proxy_no_cache $upstream_http_content_type;
      rewrite ^/(_\\w+)$ /$1.php;
      location ~ \\.php$ { proxy_pass http://${site}; proxy_set_header X-Beside true; }
      location /files/ { proxy_pass http://${site}; proxy_set_header X-Beside true; }
    }`,
  );
}

const caddy = (command) => async (snippet, where) => {
  const { folder, port, host, site, lanyard } = where;
  const beside = `reverse_proxy ${site} {\nheader_up X-Beside true\n}`;
  const renewal = snippet.match(/^\troute @renewed \{$.*?^\t\}$/ms)?.[0] ?? "";
  const config = `{
      admin off
      default_bind 127.0.0.1
      servers {
        protocols h1 ${where.http2 ? "h2c" : ""}
      }
    }
    ${lanyard.url}, http://127.0.0.1:${port} {
      reverse_proxy ${lanyard.directUrl}
    }
    http://${host}:${port} {
      bind 127.0.0.1
      @php path *.php
      handle @php {\n${beside}\n}
      handle /files/* {\n${renewal}\n${beside}\n}
      ${byAddress(snippet, where).replace(`${host} {`, "")}`;
  await writeFile(path.join(folder, "Caddyfile"), `${config}\n`);
  await mkdir(path.join(folder, "home"));
  const env = { PATH: process.env.PATH, HOME: path.join(folder, "home") };
  return serve(command, ["run"], { cwd: folder, env, ready: /serving initial configuration/ });
};

async function traefik(snippet, where) {
  const { folder, port, host, lanyard } = where;
  const authHosts = `Host(\`${new URL(lanyard.url).hostname}\`) || Host(\`127.0.0.1\`)`;
  const rest = {
    routers: {
      auth: { rule: authHosts, service: "auth" },
      beside: {
        rule: `Host(\`${host}\`) && PathRegexp(\`^/files/|[.]php$\`)`,
        middlewares: ["lanyard", "beside"],
        service: "beside",
      },
    },
    middlewares: { beside: { headers: { customRequestHeaders: { "X-Beside": "true" } } } },
    services: {
      auth: { loadBalancer: { servers: [{ url: lanyard.directUrl }] } },
      beside: { loadBalancer: { servers: [{ url: `http://${where.site}` }] } },
    },
  };
  const dynamic = path.join(folder, "dynamic");
  await mkdir(dynamic);
  const filledIn = byAddress(snippet, where).replace("http://lanyard:8000", lanyard.directUrl);
  await writeFile(path.join(dynamic, "snippet.yml"), filledIn);
  await writeFile(path.join(dynamic, "rest.yml"), JSON.stringify({ http: rest }));
  const args = [
    `--entryPoints.web.address=127.0.0.1:${port}`,
    `--providers.file.directory=${dynamic}`,
    "--global.checkNewVersion=false",
    "--global.sendAnonymousUsage=false",
    "--log.level=INFO",
  ];
  const options = { cwd: folder, env: {}, ready: /Starting provider \*file/ };
  return serve(path.join(TOOLS_BIN, "traefik"), args, options);
}

/** `snippet` is the title on the site's page. */
export const PROXIES = [
  { name: "nginx", snippet: "nginx", start: nginx },
  { name: "a current Caddy", snippet: "Caddy", start: caddy(path.join(TOOLS_BIN, "caddy")) },
  { name: "the system's Caddy", snippet: "Caddy", start: caddy("caddy") },
  { name: "Traefik", snippet: "Traefik", start: traefik },
];

/** A shared cache that obeys `Vary` and `Cache-Control`, and like some CDNs stores cookies. */
export function startCache({ folder, port, upstreamPort }) {
  return serveNginx(
    folder,
    `server {
      listen 127.0.0.1:${port};
      large_client_header_buffers 4 32k;
      location / {
        proxy_pass http://127.0.0.1:${upstreamPort};
        proxy_set_header Host $http_host;
        proxy_cache pages;
        proxy_ignore_headers Set-Cookie;
        add_header X-Cache $upstream_cache_status always;
      }
    }`,
  );
}
