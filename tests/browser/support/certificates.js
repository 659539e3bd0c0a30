import path from "node:path";
import { run } from "./processes.js";

/** Makes a throw-away CA and its certificate for 127.0.0.1 and `hosts`, and returns their paths. */
export async function makeCertificate(folder, name, hosts = []) {
  const [ca, caKey, cert, key] = ["ca.pem", "ca.key", "cert.pem", "cert.key"].map((file) =>
    path.join(folder, `${name}-${file}`),
  );
  const names = ["IP:127.0.0.1", ...hosts.map((host) => `DNS:${host}`)].join(",");
  const request = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256".split(" ");
  await run("openssl", [...request, "-subj", `/CN=${name} CA`, "-out", ca, "-keyout", caKey]);
  await run("openssl", [
    ...[...request, "-subj", `/CN=${name}`, "-out", cert, "-keyout", key],
    ...["-CA", ca, "-CAkey", caKey],
    ...["-addext", `subjectAltName=${names}`],
    ...["-addext", "basicConstraints=critical,CA:FALSE"],
  ]);
  return { ca, cert, key };
}

/** Makes a certificate for 127.0.0.1 that signs itself, as docs/mail.md does if not `isAuthority`. */
export async function makeSelfSigned(folder, { isAuthority }) {
  const [cert, key] = ["pem", "key"].map((end) => path.join(folder, `self-${isAuthority}.${end}`));
  await run("openssl", [
    ..."req -x509 -days 2 -nodes -newkey rsa:2048 -subj /CN=127.0.0.1".split(" "),
    ...["-addext", "subjectAltName=IP:127.0.0.1"],
    ...["-addext", `basicConstraints=critical,CA:${isAuthority ? "TRUE" : "FALSE"}`],
    ...["-out", cert, "-keyout", key],
  ]);
  return { cert, key };
}
