// What the page knows, and the user's edits. An edit is a dotted key with its value, or with null to take the key out.

import { isUpright } from "./common.js";

export const state = {
  file: "",
  flags: {}, // name, words and colour, by the flag's number
  recording: 0,
  edits: {},
  history: [], // the edits before each change
  values: {}, // the file's settings with the edits over them
  surveyed: {}, // the values that the survey chose
  around: null, // the frame that the stretch is centred on
  reply: { films: [], warnings: [] }, // to the last trial
  index: 0, // the frame that is wanted
  frame: null, // the frame that is shown
  pointer: null, // [x, y] in the frame
  tool: "pan",
  drafts: { region: null, wall: [], scale: [], probes: [] }, // what is drawn and is not yet a setting
};

export const events = new EventTarget();
export const announce = (name) => events.dispatchEvent(new Event(name));

export function edit(changes) {
  state.history.push(state.edits);
  // The server applies edits in order, and a later one displaces its alternative.
  const earlier = Object.entries(state.edits).filter(([key]) => !(key in changes));
  state.edits = { ...Object.fromEntries(earlier), ...changes };
  state.values = { ...state.values, ...changes };
  announce("edit");
}

export function undo() {
  if (!state.history.length) return;
  state.edits = state.history.pop();
  announce("edit");
}

export const isSurveyed = (key) => JSON.stringify(state.surveyed[key]) === JSON.stringify(state.values[key] ?? null);
export const sides = () => [state.values["wall.side"] ?? "auto"].flat().map((side) => String(side).toLowerCase());
export const wallIsUpright = () => isUpright(state.reply.films[0]?.side ?? sides()[0]);

// With two walls, each has its points in a table of its own.
export function pointsKey(side) {
  const own = `wall.${side}.points`;
  return sides().length > 1 || state.values[own] ? own : "wall.points";
}

// A list that was typed wrongly is shown in its field, with the server's complaint, but is not drawn.
export function listOf(key) {
  const value = state.values[key];
  return Array.isArray(value) && value.flat().every(Number.isFinite) ? value : [];
}
