// A button with `data-passkey` asks the device, then posts its form to that address with the answer.

/** @param {string} text */
const toBytes = (text) =>
  Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));

/** @param {ArrayBuffer} bytes */
const toText = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

/**
 * The JSON forms of this API are too new for many phones, so the conversion is done here.
 * @param {any} options
 */
function decoded(options) {
  const listed = [...(options.allowCredentials ?? []), ...(options.excludeCredentials ?? [])];
  for (const item of options.user ? [options.user, ...listed] : listed) item.id = toBytes(item.id);
  // Some authenticators refuse extensions, and we need none.
  return { ...options, challenge: toBytes(options.challenge), extensions: {} };
}

/** @param {PublicKeyCredential} credential */
function encoded({ id, type, response }) {
  const names = ["clientDataJSON", "attestationObject", "authenticatorData", "signature"];
  const parts = names
    .filter((name) => name in response)
    .map((name) => [name, toText(Reflect.get(response, name))]);
  return JSON.stringify({ id, rawId: id, type, response: Object.fromEntries(parts) });
}

/**
 * @param {HTMLButtonElement} button
 * @param {{ mediation?: CredentialMediationRequirement, signal?: AbortSignal }} [how]
 */
async function run(button, how) {
  const { form, dataset } = button;
  const adds = dataset.passkey?.startsWith("/account/");
  if (adds && !form?.reportValidity()) return;
  const reply = await fetch(adds ? "/account/passkeys/options" : "/login/passkey/options", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ second: dataset.passkey === "/login/second-step" }),
  });
  // The sign-in is no longer recent. Sending the form leads to a new one, and keeps what was typed.
  if (reply.status === 401) return send(button, { credential: "" });
  const { options, state } = await reply.json();
  const publicKey = decoded(options);
  const credential = await (adds
    ? navigator.credentials.create({ publicKey })
    : navigator.credentials.get({ publicKey, ...how }));
  if (credential instanceof PublicKeyCredential) {
    await send(button, { state, credential: encoded(credential) });
  }
}

/**
 * @param {HTMLButtonElement} button
 * @param {Record<string, string>} fields
 */
async function send({ form, dataset }, fields) {
  if (!form) return;
  for (const [name, value] of Object.entries(fields)) {
    form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  }
  form.action = dataset.passkey ?? "";
  form.submit();
  // A click while the next page loads must not ask the device again.
  await new Promise((resolve) => setTimeout(resolve, 10_000));
}

const button = document.querySelector("button[data-passkey]");
if (button instanceof HTMLButtonElement && "PublicKeyCredential" in window) {
  const problem = Object.assign(document.createElement("p"), {
    className: "problem",
    role: "alert",
  });
  const autofill = new AbortController();
  button.hidden = false;
  document.querySelector("[data-without-passkeys]")?.remove();
  let isAsking = false;
  button.addEventListener("click", async (event) => {
    event.preventDefault();
    // A page can have one request open at a time, so a second click would make the first fail.
    if (isAsking) return;
    isAsking = true;
    autofill.abort();
    await run(button).catch((error) => {
      problem.textContent =
        error.name === "InvalidStateError"
          ? "This device already has a passkey for your account."
          : "No passkey was used. Try again, or choose another way.";
      button.after(problem);
    });
    isAsking = false;
  });
  if (
    document.querySelector("[autocomplete~=webauthn]") &&
    (await PublicKeyCredential.isConditionalMediationAvailable?.())
  ) {
    // Nobody asked for this one, so its failure is no news.
    run(button, { mediation: "conditional", signal: autofill.signal }).catch(() => {});
  }
}
