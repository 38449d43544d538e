// The form is the whole state of a tab.

export const form = document.getElementById("form");
const menus = document.getElementById("menus");

export const all = (selector, within = document) => [...within.querySelectorAll(selector)];
export const entries = () => [...new FormData(form)].filter(([, value]) => value !== "");
export const query = (pairs) => new URLSearchParams(pairs).toString();

/** Empties the fields whose names start with one of the prefixes, and then fills in the pairs. */
export function fill(prefixes, pairs = []) {
  for (const field of all("[name]", form)) {
    if (!prefixes.some((prefix) => field.name.startsWith(prefix))) continue;
    if (!menus.contains(field)) field.value = "";
    else menus.replaceChildren();
  }
  for (const [name, value] of pairs) {
    const field = all("[name]", form).find((own) => own.name === name && !menus.contains(own));
    // Until the server has sent the file's menus, hidden fields stand in for them.
    if (!field) menus.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
    else if (field.options && ![...field.options].some((option) => option.value === value)) field.add(new Option(value, value, false, true));
    else field.value = value;
    if (field && value && field.closest("#inputs")) unfold(field);
  }
}

/** New content, with the focus, the open folds and the scrolling of the old. */
export function replace(region, html) {
  const focused = region.contains(document.activeElement) && document.activeElement.id;
  const kept = all("details[id], .list[id]", region).map(({ id, open, scrollTop }) => ({ id, open, scrollTop }));
  region.innerHTML = html;
  for (const { id, ...state } of kept) Object.assign(document.getElementById(id) ?? {}, state);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

const slotOf = (name) => all("[data-error]").find((slot) => slot.dataset.error === name);

function unfold(element) {
  for (const fold of all("details")) fold.open ||= fold.contains(element);
}

/** Returns whether the page has a place for it. */
export function showError(name, message) {
  const slot = slotOf(name);
  if (!slot) return false;
  slot.textContent = message;
  unfold(slot);
  for (const field of all("[aria-describedby]")) {
    if (field.getAttribute("aria-describedby") !== slot.id) continue;
    field.setAttribute("aria-invalid", "true");
    if (field === document.activeElement) slot.scrollIntoView({ block: "nearest" });
  }
  return true;
}

export function clearErrors(within) {
  for (const slot of all("[data-error]", within)) slot.textContent = "";
  for (const field of all("[aria-invalid]", within)) field.removeAttribute("aria-invalid");
}

export function clearError(name) {
  slotOf(name).textContent = "";
}

export function goTo(name) {
  const field = all("[name]", form).find((own) => own.name.startsWith(name) && own.type !== "hidden");
  const target = field ?? document.querySelector("#corrections summary");
  unfold(target);
  target.focus({ preventScroll: true });
  target.scrollIntoView({ block: "center" });
}
