// All that the user has chosen is `state`, which the address keeps. Its `boxes` are only those
// that were changed. Results are shown only while they answer just that, from today's files.
const [PULSE, PAUSE] = [1000, 250]; // milliseconds between checks, and after a key
const fresh = (study) => ({ study, policy: null, boxes: {} });
const state = { now: fresh(null), pinned: null, log: false, map: null };
try {
  Object.assign(state, JSON.parse(decodeURIComponent(location.hash.slice(1))));
} catch {} // a plain address starts afresh

let answer = { chosen: {}, boxes: {} }; // the last one, with whatever it did not replace
let answered = null; // the state that it was for, unless the files have changed since
let question = null; // the one that is under way
let [serial, lost, save, note, timer] = [0, false, null, null, null];
const given = {}; // what each element was last given

const current = () => answered === JSON.stringify(state);
const copy = (value) => structuredClone(value);

function put(id, props, always = false) {
  const [key, text] = [JSON.stringify(id), JSON.stringify(props)];
  if (always || given[key] !== text) dash_clientside.set_props(id, props);
  given[key] = text;
}

// One question at a time, and then the latest. Otherwise each move of a slider would cancel the
// answer to the one before, and nothing would be drawn until it stopped.
function ask() {
  if (question || (current() && !save)) return;
  question = { serial: ++serial, state: JSON.stringify(state), save, missed: 0 };
  put("asked", { data: { ...copy(state), serial, save, form: answer.form ?? "", drawn: answer.drawn ?? "" } });
}

function changed(pause = 0) {
  put("refusal", { children: "" });
  show();
  clearTimeout(timer);
  if (pause) timer = setTimeout(ask, pause);
  else ask();
}

// A question is lost if the server is idle twice running, and has still not answered it.
async function pulse() {
  const [asked, before] = [question, serial];
  try {
    const response = await fetch("pulse", { signal: AbortSignal.timeout(10 * PULSE) });
    const { working, version } = await response.json();
    if (asked && asked === question) {
      asked.missed = working ? 0 : asked.missed + 1;
      if (asked.missed > 1) [question, lost] = [null, true];
    } else if (!asked && serial === before && version !== answer.version) {
      answered = null;
    }
    ask();
  } catch {
    [answered, lost] = [null, true];
  }
  show();
  setTimeout(pulse, PULSE);
}

// A date, a fraction or a number, as something to compare.
const size = (text) =>
  /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : text.split("/").map(Number).reduce((a, b) => a / b);

function nearest(stops, text) {
  const gaps = stops.map((stop) => Math.abs(size(stop) - size(text)));
  return Math.max(stops.includes(text) ? stops.indexOf(text) : gaps.indexOf(Math.min(...gaps)), 0);
}

const menus = () => ({
  study: state.now.study,
  policy: state.now.policy ?? answer.chosen.policy ?? null,
  map: state.map ?? answer.chosen.map ?? null,
});
const nameOf = (element) => element.closest?.(".field")?.getAttribute("aria-label");
const scenario = () => JSON.stringify([state.now, menus().map, answer.drawn]);

function show() {
  const [main, busy] = [document.querySelector("main"), !current()];
  main.setAttribute("aria-busy", busy);
  main.classList.toggle("lost", lost);
  main.classList.toggle("other-map", menus().map !== answer.chosen.map);
  const words = lost ? "No answer from fpsp explore. Trying again…" : busy || save ? "Working…" : "";
  put("status", { children: words });
  put("unpin", { hidden: !state.pinned });
  put("log", { value: state.log ? ["Logarithmic scale"] : [] });
  put("map-note", { children: note?.scenario === scenario() ? note.text : "" });
  for (const [id, value] of Object.entries(answer.version ? menus() : {})) put(id, { value });
  const active = document.activeElement;
  for (const [name, { text, used, stops }] of Object.entries(answer.boxes)) {
    const typed = state.now.boxes[name];
    const emptied = active.type === "text" && nameOf(active) === name && !active.value.trim();
    const box = { value: typed ?? (emptied ? "" : text), placeholder: used, className: typed ? "changed" : "" };
    put({ part: "box", name }, box);
    put({ part: "slider", name }, { max: stops.length - 1, value: nearest(stops, typed?.trim() ?? used) });
    if (active.type === "range" && nameOf(active) === name) active.ariaValueText = typed ?? used;
  }
  const address = `#${encodeURIComponent(JSON.stringify(state))}`;
  if (location.hash !== address) history.replaceState(null, "", address);
}

addEventListener("input", ({ target }) => {
  const [name, slid] = [nameOf(target), target.type === "range"];
  if (!name) return;
  const text = slid ? answer.boxes[name].stops[target.value] : target.value;
  if (text.trim()) state.now.boxes[name] = text;
  else delete state.now.boxes[name];
  changed(slid ? 0 : PAUSE);
});
for (const event of ["focusin", "focusout"]) addEventListener(event, () => serial && setTimeout(show));
addEventListener("hashchange", () => location.reload());

const BUTTONS = {
  pin: () => (state.pinned = copy(state.now)),
  unpin: () => (state.pinned = null),
  reset: () => (state.now = fresh(state.now.study)),
  save: () => (save = copy(state.now)),
};
addEventListener("click", ({ target }) => {
  if (!Object.hasOwn(BUTTONS, target.id) || !state.now.study) return;
  BUTTONS[target.id]();
  changed();
});

window.dash_clientside = Object.assign(window.dash_clientside ?? {}, {
  explorer: {
    choose(study, policy, map, log) {
      const shown = menus();
      if (!serial) return void (ask(), pulse());
      if (!answer.version) return;
      const from = (id) => dash_clientside.callback_context.triggered.some((x) => x.prop_id === `${id}.value`);
      if (from("study") && study && study !== shown.study) state.now = fresh(study);
      else if (from("policy") && policy && policy !== shown.policy) state.now.policy = policy;
      else if (from("map") && map && map !== shown.map) state.map = map;
      else if (from("log") && log.length > 0 !== state.log) state.log = !state.log;
      else return;
      changed();
    },

    // The note holds only while the page shows that case, of that map.
    pick(click) {
      if (!click) return;
      const [{ x, y, text }] = click.points, { study, axes, refusal } = answer.cells;
      const boxes = axes?.map(([name, texts], i) => [name, texts[Math.round([x, y][i] ?? 0)]]);
      if (axes) state.now = { ...fresh(study), boxes: Object.fromEntries(boxes) };
      const said = new DOMParser().parseFromString(text, "text/html").body.textContent;
      const more = axes ? "The curves above are for this case." : `It cannot be run here: ${refusal}.`;
      note = { scenario: scenario(), text: `${said}. ${more}` };
      put("levels", { clickData: null }, true);
      if (axes) document.querySelector("main").scrollTo({ top: 0, behavior: "smooth" });
      changed();
    },

    receive(found) {
      if (!found) return;
      if (found.form !== answer.form) for (const key in given) delete given[key];
      answer = { ...answer, ...found };
      if (found.serial === question?.serial) {
        const stands = question.state === JSON.stringify(state);
        if (stands) Object.assign(state, { map: state.map && found.chosen.map }).now.study = found.chosen.study;
        if (question.save === save) save = null;
        if (found.refusal) put("refusal", { children: found.refusal });
        [answered, question, lost] = [stands ? JSON.stringify(state) : null, null, false];
      }
      show();
      ask();
    },
  },
});
