// Conveniences only: every page works without this file.

/**
 * @param {string} label
 * @param {string} className
 * @param {(button: HTMLButtonElement) => unknown} onClick
 */
function button(label, className, onClick) {
  const element = document.createElement("button");
  Object.assign(element, { type: "button", textContent: label, className });
  element.addEventListener("click", () => onClick(element));
  return element;
}

for (const input of document.querySelectorAll("input")) {
  if (input.type !== "password" || input.tabIndex < 0) continue;
  input.after(
    button("Show", "reveal", (toggle) => {
      input.type = input.type === "password" ? "text" : "password";
      toggle.textContent = input.type === "password" ? "Show" : "Hide";
    }),
  );
  // Browsers remember what was submitted in a text field.
  input.form?.addEventListener("submit", () => (input.type = "password"));
}

for (const block of navigator.clipboard ? document.querySelectorAll("pre") : []) {
  block.after(
    button("Copy", "quiet small copy", async (copy) => {
      await navigator.clipboard.writeText(block.textContent ?? "");
      copy.textContent = "Copied";
    }),
  );
}

// On a phone the console's tabs scroll sideways, and the current one may start out of sight.
const tabs = document.querySelector(".tabs");
const currentTab = tabs?.querySelector("[aria-current]");
if (tabs && currentTab) {
  new ResizeObserver(() => {
    const tab = currentTab.getBoundingClientRect();
    const row = tabs.getBoundingClientRect();
    tabs.scrollLeft += tab.left - row.left - (row.width - tab.width) / 2;
  }).observe(tabs);
}

/**
 * Keeps the boxes above the members table in step with those of its rows, and counts them.
 * @param {Element} form
 */
function countTicks(form) {
  const boxes = [...form.querySelectorAll("input")];
  const rows = boxes.filter((box) => box.closest("tbody"));
  const page = boxes.find((box) => "tickPage" in box.dataset);
  const matches = boxes.find((box) => "tickMatches" in box.dataset);
  const except = boxes.find((box) => "tickExcept" in box.dataset);
  const count = form.querySelector("[data-tick-count]");
  if (!matches || !count) return;
  page?.closest("label")?.removeAttribute("hidden");

  const describe = (/** @type {number} */ ticked) => {
    if (!page) return `${ticked} selected`;
    if (!matches.checked) return `${ticked} selected on this page`;
    const unticked = rows.length - ticked;
    const total = Number(matches.dataset.tickMatches);
    const all = unticked ? `All matches but ${unticked} are selected` : "All matches are selected";
    return total ? `${all} (${total - unticked})` : all;
  };

  /** @param {EventTarget | null} changed */
  const update = (changed) => {
    const leader = [page, matches].find((box) => box === changed);
    if (leader) rows.forEach((row) => (row.checked = leader.checked));
    const unticked = rows.filter((row) => !row.checked);
    // With several pages, "all matches" stays on, and leaves out the rows that are unticked.
    if (page ? changed === page : unticked.length > 0) matches.checked = false;
    if (page) page.checked = !matches.checked && unticked.length === 0;
    if (except) except.value = matches.checked ? unticked.map((row) => row.value).join(" ") : "";
    count.textContent = describe(rows.length - unticked.length);
  };
  const isAnyTicked = () => rows.some((row) => row.checked);
  form.addEventListener("change", (event) => update(event.target));
  // After Back, the browser has put the ticks back by now.
  addEventListener("pageshow", () => update(matches.checked && !isAnyTicked() ? matches : null));

  for (const link of form.querySelectorAll("[data-tick-pages] a")) {
    link.addEventListener("click", (event) => {
      const question = "Your ticks are not kept on another page. Go there anyway?";
      if (isAnyTicked() && !confirm(question)) event.preventDefault();
    });
  }
}
document.querySelectorAll(".members").forEach(countTicks);

// A logo has a form of its own, so "Save" would drop a file that was only chosen.
document.querySelector("[data-beside-uploads]")?.addEventListener("submit", (event) => {
  const inputs = [...document.querySelectorAll("input")];
  const hasChosenFile = inputs.some((input) => input.type === "file" && input.value);
  const question = "Saving does not upload the logo that you chose; “Upload” does. Save anyway?";
  if (hasChosenFile && !confirm(question)) event.preventDefault();
});

// Pages are in English, and this dialect writes times as the server does.
const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium" });
const CLOCK = new Intl.DateTimeFormat("en-GB", {
  hour: "2-digit",
  minute: "2-digit",
  timeZoneName: "short",
});

/**
 * Turns times from the club's zone to the reader's own.
 * @param {Document} page
 */
function localise(page) {
  for (const time of page.querySelectorAll("time")) {
    if (!time.dataset.local) continue;
    const at = new Date(time.dateTime);
    const clock = CLOCK.format(at);
    time.textContent = time.dataset.local === "clock" ? clock : `${DAY.format(at)}, ${clock}`;
  }
}
localise(document);

// The reader's days may begin at other events than the club's do.
for (const heading of document.querySelectorAll(".events .day")) heading.remove();
let lastDay = "";
for (const time of document.querySelectorAll(".events time")) {
  const day = DAY.format(new Date(time.getAttribute("datetime") ?? ""));
  if (day === lastDay) continue;
  lastDay = day;
  const heading = Object.assign(document.createElement("li"), { className: "day" });
  heading.append(Object.assign(document.createElement("h2"), { textContent: day }));
  time.closest("li")?.before(heading);
}

if ("PublicKeyCredential" in window) {
  for (const part of document.querySelectorAll("[data-with-passkeys]")) {
    part.removeAttribute("hidden");
  }
}

/**
 * A browser sends no `#fragment` to a server, but keeps it through the redirect that led here.
 * @param {string | null} serviceUrl
 */
function withFragment(serviceUrl) {
  // Facebook adds this one to whatever page follows its own.
  const isOurs = location.hash !== "#_=_";
  return serviceUrl && isOurs && !serviceUrl.includes("#")
    ? serviceUrl + location.hash
    : serviceUrl;
}

if (location.hash && !document.querySelector("nav")) {
  for (const input of document.querySelectorAll("input")) {
    if (input.name === "serviceURL") input.value = withFragment(input.value) ?? "";
  }
  for (const link of document.querySelectorAll("a")) {
    const url = new URL(link.href);
    const serviceUrl = withFragment(url.searchParams.get("serviceURL"));
    if (!serviceUrl) continue;
    url.searchParams.set("serviceURL", serviceUrl);
    link.href = url.href;
  }
}

// Typing counts as activity, so that a long form does not outlast its sign-in.
let refreshedAt = Date.now();
document.addEventListener("input", () => {
  if (!document.querySelector("nav") || Date.now() - refreshedAt < 120_000) return;
  refreshedAt = Date.now();
  void fetch("/refresh-token", { method: "POST" });
});

/**
 * A page that waits for background work. It reloads only on news, since a reload loses the focus.
 * @param {number} delay
 */
function follow(delay) {
  /** @param {Document} page */
  const status = (page) => page.querySelector("[data-follow]")?.closest("section")?.textContent;
  if (status(document) === undefined) return;
  setTimeout(async () => {
    const html = await fetch(location.href).then(
      (reply) => reply.text(),
      () => undefined,
    );
    const now = html ? new DOMParser().parseFromString(html, "text/html") : document;
    localise(now);
    if (status(now) === status(document)) follow(Math.min(delay * 1.5, 30_000));
    else location.reload();
  }, delay);
}
follow(2000);
