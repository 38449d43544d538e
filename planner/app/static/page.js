// Sends the form when it changes, and puts the server's parts in their places.

import "./charts.js";
import { all, clearError, clearErrors, entries, fill, form, goTo, query, replace, showError } from "./form.js";
import { cancel, post } from "./server.js";

const TYPING_PAUSE_MS = 300;
const DATE_PAUSE_MS = 1500; // Half a date is an error, or a plan for 2026 periods.
const HALF_A_DATE = /^20\d\d(-\d{0,2}(-\d?)?)?$/;
const { body } = document;
const settings = JSON.parse(body.dataset.settings);
const byId = (id) => document.getElementById(id);
const question = () => query(entries().filter(([name]) => name !== "pinned"));
const studies = all("[data-study]");
const shown = new Map(); // By study, the question that it answers or is at work on.
let timer;

function tell(state, ...phrases) {
  body.dataset.answer = state;
  byId("headline").textContent = phrases.join(" · ");
}

function place({ part, html }) {
  replace(byId(part), html);
  byId(part).classList.remove("stale");
}

function changed(pause = 0) {
  clearTimeout(timer);
  cancel("answer");
  sessionStorage.setItem(settings.run, query(entries()));
  if (!form.elements.source.value) return;
  byId("pin").textContent = form.elements.pinned.value ? "Pin this instead" : "Pin this plan";
  if (body.dataset.state === "empty") body.dataset.state = "chosen";
  tell("working", "Working…");
  for (const part of all(".follows:not(.study *)")) part.classList.add("stale");
  for (const study of studies) if (shown.get(study) !== question()) stop(study);
  timer = setTimeout(answer, pause);
}

async function answer() {
  let headline = [];
  const isWanted = await post("answer", "/ask/answer", query(entries()), (message) => {
    if (message.part === "menus") for (const id of ["history", "inputs", "top", "take-away"]) clearErrors(byId(id));
    if (message.part) place(message);
    if ("readable" in message) body.dataset.state = message.readable ? "read" : "chosen";
    if (message.remark) showError(message.field, message.remark);
    if (message.error) fail(message);
    if (message.headline) {
      ({ headline } = message);
      for (const field of all("[data-example]")) field.placeholder = message.defaults[field.name] ?? field.dataset.example;
      for (const button of all(".needs-plan")) button.disabled = !message.planned;
      byId("no-plan").hidden = message.planned;
    }
    if (message.done) tell("ready", ...headline);
  });
  if (isWanted && body.dataset.answer === "ready") studies.forEach(follow);
}

function fail({ error, field }) {
  if (field === "source") showStart(true);
  const isBesideField = showError(field, error);
  if (body.dataset.state === "read") {
    showError("answer", isBesideField ? "Not updated: see the message beside the marked field." : error);
  } else if (!isBesideField) showError("reading", error);
  tell("failed", "No answer for these inputs");
}

/** Longer work, in a lane of its own and with its progress in view. */
async function work(name, hear) {
  const line = document.querySelector(`[data-progress="${name}"]`);
  const [bar, text] = line.children;
  clearError(name);
  bar.removeAttribute("value");
  text.textContent = "Working…";
  line.hidden = false;
  const isWanted = await post(name, `/ask/${name}`, question(), (message) => {
    if (message.progress) [bar.value, text.textContent] = [message.progress, message.text];
    if (message.error) showError(name, message.error);
    hear(message);
  });
  if (isWanted) line.hidden = true;
}

/** An open study keeps up with the inputs. */
function follow(study) {
  const name = study.dataset.study;
  if (!study.open || shown.has(study) || body.dataset.answer !== "ready") return;
  shown.set(study, question());
  work(name, (message) => {
    if (message.part) place(message);
    if (!message.error) return;
    byId(name).replaceChildren();
    shown.delete(study); // Opening it again tries again.
  });
}

function stop(study) {
  cancel(study.dataset.study);
  shown.delete(study);
  study.querySelector(".progress").hidden = true;
  byId(study.dataset.study).classList.add("stale");
}

function save({ file, content }) {
  if (!file) return;
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href));
}

function showStart(isShown) {
  byId("start").classList.toggle("shown", isShown);
  byId("change-file").setAttribute("aria-expanded", isShown);
}

/** Another history keeps the team and costs, but nothing that was said of the last file. */
function choose(pairs) {
  cancel("history");
  studies.forEach(stop);
  clearErrors(form);
  fill(["source", "read."], pairs);
  for (const part of all(".follows, #reading")) part.replaceChildren();
  body.dataset.state = "chosen";
  showStart(false);
  byId("corrections").open = false;
  byId("history").focus();
  changed();
}

async function upload(what, file) {
  const refuse = (error) => {
    const isAside = what === "scenario" && body.dataset.state === "read";
    showError(isAside ? "scenario-file" : "source", error);
    if (!isAside) showStart(true);
  };
  const { bytes, error } = settings.limits[what];
  clearErrors(byId(`${what}-file`).closest(".field"));
  if (file.size > bytes) return refuse(error.replace("{name}", () => file.name));
  await post(what, `/upload/${what}?${query({ name: file.name })}`, file, (message) => {
    if (message.error) return refuse(message.error);
    if (what === "history") return choose(message.entries);
    const reads = message.entries.some(([name]) => name.startsWith("read."));
    refill(["set.", "more", ...(reads ? ["read."] : [])], message.entries);
    if (body.dataset.state === "empty") tell("ready", "The scenario is loaded. Now choose a history.");
  });
}

function refill(prefixes, pairs) {
  fill(prefixes, pairs);
  changed();
}

function pauseAfter({ type, value, placeholder }) {
  if (type !== "text" && type !== "textarea") return 0;
  return placeholder.startsWith("YYYY") && HALF_A_DATE.test(value) ? DATE_PAUSE_MS : TYPING_PAUSE_MS;
}

const clicks = {
  "[data-source]": ({ dataset }) => choose([["source", dataset.source], ["read.until", dataset.until ?? ""]]),
  "[data-clear]": ({ dataset }) => refill(dataset.clear.split(" ")),
  "[data-goto]": ({ dataset }) => goTo(dataset.goto),
  "[data-download]": ({ dataset }) => work(dataset.download, save),
  "[data-copy]": async (button) => {
    await navigator.clipboard.writeText(button.previousElementSibling.textContent);
    button.textContent = "Copied";
  },
  "#change-file": () => {
    showStart(!byId("start").classList.contains("shown"));
    byId("history-file").focus();
  },
  "#pin": () => {
    refill(["pinned"], [["pinned", question()]]);
    // Beside the answers, the fields stay in view while the page scrolls to the comparison.
    if (getComputedStyle(byId("inputs")).position === "sticky") document.querySelector(".rest").scrollIntoView();
  },
  "#unpin": () => {
    refill(["pinned"]);
    byId("pin").focus({ preventScroll: true });
  },
  "#restore": () => refill(["source", "read.", "set.", "more"], new URLSearchParams(form.elements.pinned.value)),
};

document.addEventListener("click", (event) => {
  for (const [selector, act] of Object.entries(clicks)) {
    const target = event.target.closest(selector);
    if (!target) continue;
    event.preventDefault();
    act(target);
  }
});
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  if (target.type !== "file") return changed(pauseAfter(target));
  if (target.files.length) upload(target.id.replace("-file", ""), target.files[0]);
  target.value = ""; // So that the same file can be chosen again, once mended.
});
for (const study of studies) {
  // Closing a study that is still at work stops it.
  study.addEventListener("toggle", () => (study.open ? follow(study) : study.querySelector(".progress").hidden || stop(study)));
}
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    body.classList.toggle("dragging", type === "dragover");
    if (type !== "drop") return;
    for (const file of event.dataTransfer.files) upload(/\.toml$/i.test(file.name) ? "scenario" : "history", file);
  });
}

refill([], new URLSearchParams(sessionStorage.getItem(settings.run) ?? settings.start));
