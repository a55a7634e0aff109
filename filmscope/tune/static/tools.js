// What the pointer does on the frame. A tool's `press` gives the handlers of the drag that follows, or nothing.

import { $, all, clamp } from "./common.js";
import { announce, edit, isSurveyed, listOf, pointsKey, sides, state, wallIsUpright } from "./state.js";
import { canvas, pan, toFrame, zoom, zoomBy } from "./viewer.js";

const REACH = 9; // on the screen, within which a point is picked up
const LEAST_REGION = 8;

const onScreen = (event) => [event.offsetX, event.offsetY];
const size = () => [state.frame.width, state.frame.height];
const inFrame = (point) => point.map((value, axis) => Math.round(10 * clamp(value, 0, size()[axis] - 1)) / 10);
const isNear = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) * zoom() < REACH;

// Corners and mid-sides, each with the members of [x0, y0, x1, y1] that it moves.
export function regionHandles(roi) {
  const places = (low, high) => [[roi[low], [low]], [(roi[low] + roi[high]) / 2, []], [roi[high], [high]]];
  const handles = places(0, 2).flatMap(([x, a]) => places(1, 3).map(([y, b]) => ({ point: [x - 0.5, y - 0.5], moves: [...a, ...b] })));
  return handles.filter(({ moves }) => moves.length);
}

function pressRegion(start) {
  const edge = (point, i) => clamp(Math.round(point[i % 2] + 0.5), 0, size()[i % 2]);
  const given = listOf("recording.roi");
  const handle = given.length === 4 && regionHandles(given).find(({ point }) => isNear(point, start));
  const roi = handle ? [...given] : [0, 1, 2, 3].map((i) => edge(start, i));
  return {
    move(point) {
      for (const i of handle ? handle.moves : [2, 3]) roi[i] = edge(point, i);
      const [x0, y0, x1, y1] = roi;
      state.drafts.region = [Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1)];
    },
    release() {
      const drawn = state.drafts.region;
      state.drafts.region = null;
      if (drawn && Math.min(drawn[2] - drawn[0], drawn[3] - drawn[1]) >= LEAST_REGION) edit({ "recording.roi": drawn });
    },
  };
}

// Add, drag or remove one of a setting's places. The setting needs two, so a lone one waits as a draft.
function pressPlace({ key, draft, given, place, isHere, order }, start, removing) {
  const places = [...given, ...state.drafts[draft]];
  let held = places.findIndex(isHere);
  if (removing && held < 0) return null;
  if (removing) places.splice(held, 1);
  else if (held < 0) held = places.push(place(start)) - 1;
  const had = state.values[key];
  state.values[key] = null;
  state.drafts[draft] = places;
  return {
    move(point) {
      if (!removing) places[held] = place(point);
    },
    release() {
      state.drafts[draft] = places.length < 2 ? places : [];
      state.values[key] = had;
      if (places.length > 1 || (had && removing)) edit({ [key]: places.length > 1 ? places.sort(order) : null });
    },
  };
}

function pressWall(start, removing) {
  const along = wallIsUpright() ? 1 : 0;
  const [x0, y0, x1, y1] = listOf("recording.roi").length ? listOf("recording.roi") : [0, 0, ...size()];
  const nearer = along ? (2 * start[0] < x0 + x1 ? "left" : "right") : 2 * start[1] < y0 + y1 ? "top" : "bottom";
  const key = pointsKey(sides().includes(nearer) ? nearer : sides()[0]);
  const isHere = (point) => isNear(point, start);
  // A click on the wall replaces the survey's datum, and does not bend it.
  const given = isSurveyed(key) && !listOf(key).some(isHere) && !removing ? [] : listOf(key);
  const order = (a, b) => (sides()[0] === "ring" ? 0 : a[along] - b[along]);
  return pressPlace({ key, draft: "wall", given, place: inFrame, isHere, order }, start, removing);
}

function pressProbes(start, removing) {
  const place = (point) => Math.round(inFrame(point)[wallIsUpright() ? 1 : 0]);
  const isHere = (at) => Math.abs(at - place(start)) * zoom() < REACH;
  const key = "waves.probes";
  return pressPlace({ key, draft: "probes", given: listOf(key), place, isHere, order: (a, b) => a - b }, start, removing);
}

// Two clicks, or one drag from mark to mark as with ImageJ's line.
function pressScale(start) {
  const marks = state.drafts.scale;
  let held = marks.findIndex((mark) => isNear(mark, start));
  const begins = held < 0 && marks.length !== 1;
  if (begins) marks.length = 0;
  if (held < 0) held = marks.push(inFrame(start)) - 1;
  return {
    move(point) {
      if (!begins) marks[held] = inFrame(point);
      else if (marks.length > 1 || !isNear(point, start)) marks[1] = inFrame(point);
    },
    release: () => announce("marks"),
  };
}

function pressPan(start) {
  return { move: (point) => pan((point[0] - start[0]) * zoom(), (point[1] - start[1]) * zoom()), release() {} };
}

const TOOLS = {
  pan: [pressPan, "Drag to pan, and turn the wheel to zoom. The arrow keys step through the frames."],
  region: [pressRegion, "Drag a rectangle round the film and its wall, or drag one of its handles."],
  wall: [pressWall, "Click two or more points on the wall. Drag a point to move it, and right-click to remove it."],
  scale: [pressScale, "Click two marks that are a known distance apart, then type the distance on the left."],
  probes: [pressProbes, "Click two or more places along the wall. Drag a probe to move it, and right-click to remove it."],
};

export function chooseTool(name) {
  state.tool = canvas.dataset.tool = name;
  Object.assign(state.drafts, { wall: [], probes: [] });
  for (const button of all("#tools button")) button.ariaPressed = button.dataset.tool === name;
  $("#hint").textContent = TOOLS[name][1];
  announce("marks");
  announce("draw");
}

let drag = null;
export const isDragging = () => drag !== null;

canvas.addEventListener("contextmenu", (event) => event.preventDefault());
canvas.addEventListener("pointerdown", (event) => {
  const removing = event.button === 2 || event.altKey;
  if (!state.frame || drag || (removing && !["wall", "probes"].includes(state.tool))) return;
  const [press] = TOOLS[event.button === 1 || event.shiftKey ? "pan" : state.tool];
  drag = press(toFrame(onScreen(event)), removing);
  canvas.setPointerCapture(event.pointerId);
  announce("draw");
});
canvas.addEventListener("pointermove", (event) => {
  if (!state.frame) return;
  drag?.move(toFrame(onScreen(event)));
  state.pointer = toFrame(onScreen(event));
  announce("draw");
});
canvas.addEventListener("lostpointercapture", () => {
  const ended = drag;
  drag = null;
  ended?.release();
  announce("draw");
});
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 400), onScreen(event));
  announce("draw");
});
for (const button of all("#tools button")) button.onclick = () => chooseTool(button.dataset.tool);
