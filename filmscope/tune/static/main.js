// Joins the parts: an edit leads to a trial, a trial to a frame, and a frame to drawing.

import { $, all, clamp } from "./common.js";
import { showFindings, showProblem, showReadings, showReadout } from "./findings.js";
import { numberIn, showMarks, showSettings } from "./form.js";
import { drawOverlay } from "./overlay.js";
import { cutAtPointer, drawMap, drawProfile, frameOnMap, loadMap } from "./plots.js";
import { ask, coalesced } from "./server.js";
import { edit, events, isSurveyed, state, undo, wallIsUpright } from "./state.js";
import { chooseTool, isDragging } from "./tools.js";
import { canvas, develop, drawFrame, fit, zoomBy } from "./viewer.js";

const PLAYBACK_MS = 40;
const SLOW_MS = 6000;

function draw() {
  const context = drawFrame();
  const cut = state.frame && cutAtPointer();
  if (cut) drawOverlay(context, cut);
  drawProfile(cut);
  drawMap();
  showReadout(cut);
}

// While any `work` runs, the page is marked busy. A fault is shown, and the edits are kept.
let working = 0;
async function busy(words, work) {
  working++;
  document.body.ariaBusy = true;
  $("#status").textContent = `${words}…`;
  const slow = setTimeout(() => ($("#status").textContent = `${words}… This can take a minute on first use.`), SLOW_MS);
  try {
    await work();
  } catch (error) {
    showProblem(error.message);
  }
  clearTimeout(slow);
  if (--working) return;
  document.body.ariaBusy = false;
  $("#status").textContent = state.reply.unsaved ? `Not yet saved to ${state.file}` : state.file;
}

const showFrame = coalesced(async () => {
  const { trial, recording } = state.reply;
  try {
    state.frame = recording ? await ask("frame", { trial, index: state.index }) : null;
  } catch (error) {
    state.frame = null;
    playing = false;
    showProblem(error.message);
  }
  develop();
  draw();
  const rate = Number(state.values["recording.fps"] ?? recording?.fps);
  const [factor, units] = rate > 100 ? [1000, "ms"] : [1, "s"];
  $("#time").textContent = state.frame && rate > 0 ? `${((factor * state.frame.tick) / rate).toFixed(3)} ${units}` : "";
  Object.assign(canvas.dataset, { frame: state.frame?.index ?? "", trial }); // what is drawn, for the tests
});

function goTo(index) {
  const frames = state.reply.recording?.frames ?? 1;
  state.index = clamp(Math.round(index) || 0, 0, frames - 1);
  for (const field of all("#slider, #index")) Object.assign(field, { max: frames - 1, value: state.index, disabled: frames < 2 });
  $("#play").disabled = frames < 2;
  return showFrame();
}

let playing = false;
const play = coalesced(async () => {
  $("#play").textContent = "Pause";
  while (playing) {
    await Promise.all([goTo((state.index + 1) % (state.reply.recording?.frames ?? 1)), new Promise((go) => setTimeout(go, PLAYBACK_MS))]);
  }
  $("#play").textContent = "Play";
});

let region = ""; // of the last trial
const trial = (reach) => ask("trial", { recording: state.recording, edits: state.edits, around: state.around, reach });

async function show(reply) {
  state.reply = reply;
  if (!isDragging()) state.values = { ...reply.values };
  region = String(state.values["recording.roi"] ?? "");
  showSettings();
  showFindings();
  await loadMap();
  await goTo(state.index);
}

// The outlines are drawn while the numbers are worked out.
const measure = coalesced((isOutdated) =>
  busy("Measuring", async () => {
    let reply = await trial("outlines");
    if (!isOutdated() && !reply.problem) {
      Object.assign(state.reply, { trial: reply.trial, levels: reply.levels });
      showFrame();
      reply = await trial("numbers");
    }
    if (!isOutdated()) await show(reply);
  }));

// The frames show before the survey is made.
function openRecording(andFind) {
  return busy("Opening", async () => {
    const { recording } = state;
    const reply = await trial("frames");
    if (recording !== state.recording) return;
    fit();
    await show(reply);
    if (state.reply.recording) await (andFind() ? findFilm([]) : measure());
  });
}

// Points that the user gave are kept, and their side with them.
function keysOfThePicture() {
  const clicked = Object.keys(state.values).some((key) => key.endsWith(".points") && state.values[key] && !isSurveyed(key));
  return ["film.liquid", "film.search_from", ...(clicked ? [] : ["wall.side", "wall.points"])];
}

// The survey chooses the `open` keys afresh, and those that are not set. It obeys the others.
function findFilm(open) {
  return busy("Looking for the film", async () => {
    const { recording, edits } = state;
    const cleared = Object.fromEntries(open.map((key) => [key, null]));
    const { readings, problem } = await ask("find", { recording, edits: { ...edits, ...cleared } });
    if (state.edits !== edits || state.recording !== recording) return; // the user has gone on meanwhile
    const take = (reading) => {
      const others = readings.flatMap(({ edits }) => Object.keys(edits).map((key) => [key, null]));
      state.surveyed = reading.edits;
      edit({ ...cleared, ...Object.fromEntries(others), ...reading.edits });
      showReadings(reading, readings, take);
    };
    if (readings.length) return take(readings[0]);
    await measure();
    if (state.reply.films.length) $("#reading").textContent = "The survey found no other reading. The settings are unchanged.";
    else showProblem(problem);
  });
}

function setScale(event) {
  event.preventDefault();
  const typed = [...new FormData(event.target)].map(([name, text]) => [name, numberIn(text)]);
  busy("Measuring", async () => {
    const wrong = typed.find(([, value]) => typeof value !== "number");
    if (wrong) throw new Error(`${wrong[1]} is not a number. Write decimals with a point, and no unit.`);
    const marks = { trial: state.reply.trial, marks: state.drafts.scale, upright: wallIsUpright() };
    edit((await ask("scale", { ...marks, ...Object.fromEntries(typed) })).edits);
    chooseTool("pan");
  });
}

function save() {
  document.activeElement.blur(); // a value that is still being typed counts
  return busy("Saving", async () => {
    const { recording, edits } = state;
    const { commands, lacking } = await ask("save", { recording, edits });
    if (state.edits === edits) Object.assign(state, { edits: {}, history: [], reply: { ...state.reply, unsaved: false } });
    showSettings();
    $("#saved h2").textContent = `Saved ${state.file}`;
    $("#lacking").textContent = lacking && `A run needs more than this file gives. ${lacking}`;
    all("#saved pre").forEach((line, i) => (line.textContent = commands[i]));
    $("#saved").showModal();
  });
}

const andDraw = (action) => () => (action(), draw());
const buttons = {
  save,
  undo,
  find: () => findFilm(keysOfThePicture()),
  play: () => (playing = !playing) && play(),
  fit: andDraw(fit),
  "zoom-in": andDraw(() => zoomBy(1.5)),
  "zoom-out": andDraw(() => zoomBy(1 / 1.5)),
  overlay: draw,
  "move-stretch": () => ((state.around = state.index), measure()),
};
for (const [id, action] of Object.entries(buttons)) $(`#${id}`).onclick = action;
$("#marks").onsubmit = setScale;
$("#slider").oninput = $("#index").onchange = ({ target }) => goTo(Number(target.value));
$("#brighten").oninput = andDraw(develop);
$("#map-side").onchange = () => loadMap().then(draw);
$("#map").onpointerdown = $("#map").onpointermove = (event) => event.buttons && goTo(frameOnMap(event) ?? state.index);
$("#recording").onchange = ({ target }) => {
  Object.assign(state, { recording: target.selectedIndex, around: null });
  $("#reading").textContent = "";
  openRecording(() => false);
};

const clicks = { " ": "#play", f: "#fit", o: "#overlay", "+": "#zoom-in", "=": "#zoom-in", "-": "#zoom-out" };
const tools = { h: "pan", escape: "pan", r: "region", w: "wall", s: "scale", p: "probes" };
addEventListener("keydown", (event) => {
  const [key, command] = [event.key.toLowerCase(), event.ctrlKey || event.metaKey];
  const step = { arrowleft: -1, arrowright: 1 }[key];
  if ($("#saved").open) return;
  if (command && key === "s") save();
  else if (event.target.matches("input:not([type=range], [type=radio], [type=checkbox]), textarea, select")) return;
  else if (command && key === "z") undo();
  else if (command || event.altKey || (key === " " && event.target.matches(":focus-visible:not(#slider)"))) return;
  else if (step && !event.target.matches("input:focus-visible")) goTo(state.index + step * (event.shiftKey ? 10 : 1));
  else if (key in clicks) $(clicks[key]).click();
  else if (key in tools) chooseTool(tools[key]);
  else return;
  event.preventDefault();
});
// A control that was clicked gives the keys back to the frame.
addEventListener("click", ({ target, detail }) => detail && target.matches("button, [type=radio], [type=checkbox]") && target.blur());
addEventListener("beforeunload", (event) => state.history.length && state.reply.unsaved && event.preventDefault());
new ResizeObserver(draw).observe(canvas);
events.addEventListener("draw", draw);
events.addEventListener("marks", showMarks);
// The survey's datum lies along the region's edge, so another region needs another.
events.addEventListener("edit", () => {
  const moved = region !== (region = String(state.values["recording.roi"] ?? ""));
  showSettings();
  if (moved || !Object.keys(state.surveyed).every(isSurveyed)) $("#reading").textContent = "";
  if (moved && state.values["wall.points"] && isSurveyed("wall.points")) findFilm(Object.keys(state.surveyed).filter(isSurveyed));
  else measure();
});

chooseTool("pan");
busy("Opening", async () => {
  const { recordings, file, edits, flags } = await ask("start");
  Object.assign(state, { file, edits, flags });
  $("#recording").replaceChildren(...recordings.map((name) => new Option(name)));
  $("#recording").disabled = recordings.length < 2;
  await openRecording(() => !("film.liquid" in state.values));
});
