// A chart's values, under the pointer or the arrow keys.

const states = new WeakMap();

function stateOf(plot) {
  if (!states.has(plot)) states.set(plot, { stops: JSON.parse(plot.dataset.stops), index: -1 });
  return states.get(plot);
}

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function show(plot, index) {
  const state = stateOf(plot);
  const stop = state.stops[index];
  if (!stop || index === state.index) return;
  state.index = index;
  const [cursor, tip] = plot.querySelectorAll(".cursor, .tip");
  const rows = stop.values.map(([colour, name, value]) =>
    element("div", "", element("i", colour), `${name} `, element("b", "", value)));
  tip.replaceChildren(element("strong", "", stop.title), ...rows);
  cursor.hidden = false;
  cursor.style.left = `${stop.x}%`;
  const at = (plot.clientWidth * stop.x) / 100;
  tip.style.left = `${Math.max(stop.x > 50 ? at - tip.offsetWidth - 10 : Math.min(at + 10, plot.clientWidth - tip.offsetWidth), -40)}px`;
}

function hide(plot) {
  stateOf(plot).index = -1;
  plot.querySelector(".cursor").hidden = true;
  plot.querySelector(".tip").replaceChildren();
}

function point(plot, event) {
  const box = plot.getBoundingClientRect();
  const gaps = stateOf(plot).stops.map((stop) => Math.abs(stop.x - (100 * (event.clientX - box.left)) / box.width));
  show(plot, gaps.indexOf(Math.min(...gaps)));
}

function step(plot, event) {
  const { stops, index } = stateOf(plot);
  const last = stops.length - 1;
  const targets = { ArrowRight: index + 1, ArrowLeft: index < 0 ? last : index - 1, Home: 0, End: last };
  if (event.key === "Escape") hide(plot);
  if (!(event.key in targets)) return;
  event.preventDefault();
  show(plot, targets[event.key]);
}

// A finger leaves at once, so its values stay until the focus moves on.
const leave = (plot, event) => event.pointerType !== "touch" && event.target === plot && hide(plot);

for (const [type, handle] of Object.entries({ pointermove: point, pointerdown: point, keydown: step, pointerleave: leave, focusout: leave })) {
  document.addEventListener(type, (event) => {
    const plot = event.target.closest?.(".plot");
    if (plot) handle(plot, event);
  }, true);
}
