// The settings on the left. A field with `data-key` is the setting of that name, and an empty field takes it out.

import { $, all, element, short } from "./common.js";
import { edit, isSurveyed, pointsKey, sides, state } from "./state.js";

const OWN_TABLE = /^wall\.(bottom|top|left|right)\./;

// What is no number stays text, so that the server names the mistake. "1,5" is not taken for 1, nor for 15.
export const numberIn = (text) => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : text);
const listIn = (text) => text.replace(/[[\]]/g, "").trim().split(/[\s,;]+/).map(numberIn);

function valueIn(field) {
  const text = field.value.trim();
  if (!text) return null;
  if ("points" in field.dataset) return text.split(/\s*\n\s*/).map(listIn);
  return "list" in field.dataset ? listIn(text) : "text" in field.dataset ? text : numberIn(text);
}

const textOf = (value) => (Array.isArray(value) ? value.map(textOf).join(Array.isArray(value[0]) ? "\n" : ", ") : String(value ?? ""));

export function showSettings() {
  const { values, reply } = state;
  showPointFields();
  for (const field of all("[data-key]")) {
    if (!("typing" in field.dataset)) field.value = textOf(values[field.dataset.key]);
    field.title = field.dataset.key; // messages name a setting by its key
    if (field.selectedIndex < 0) field.selectedIndex = 0;
  }
  const kind = `${values["film.liquid"] ?? "bright"} ${values["film.search_from"] ?? "wall"}`.toLowerCase();
  for (const choice of all("[name=kind]")) choice.checked = choice.value === kind;
  $("#side").value = sides().sort().join();
  $("#channel").hidden = !reply.recording?.colour;

  const { fps, fps_source: source, frames } = reply.recording ?? {};
  const trusted = fps && source !== "container"; // a video's own rate is often that of playback
  $("#fps").placeholder = fps ? short(fps, 7) + (trusted ? "" : "?") : frames === 1 ? "not needed" : "needed";
  $("#fps").classList.toggle("needed", !values["recording.fps"] && !trusted && frames > 1);
  $("#scale").placeholder = values["scale.calibration"] ? "calibrated" : "needed";
  $("#scale").classList.toggle("needed", !values["scale.px_per_mm"] && !values["scale.calibration"]);
  $("#u-wall").placeholder = sides().some((side) => values[pointsKey(side)]) ? "not given" : "the fit's";
  $("#undo").disabled = !state.history.length;
}

function showPointFields() {
  const keys = sides().map(pointsKey);
  if (keys.join() === all("#points textarea").map((field) => field.dataset.key).join()) return;
  const fields = sides().map((side, i) => {
    const field = Object.assign(element("textarea", ""), { rows: 2, placeholder: "none: it is fitted" });
    Object.assign(field.dataset, { key: keys[i], points: "" });
    return element("label", "wide", keys.length > 1 ? `Points, ${side}` : "Points (x, y)", field);
  });
  $("#points").replaceChildren(...fields);
}

export function showMarks() {
  const [a, b] = state.drafts.scale;
  $("#marks").hidden = state.tool !== "scale" || !b;
  if ($("#marks").hidden) return;
  $("#marks-apart").textContent = `${Math.hypot(a[0] - b[0], a[1] - b[1]).toFixed(1)} px apart`;
  $("#marks").distance_mm.select();
}

const without = (keys) => Object.fromEntries(keys.map((key) => [key, null]));

// Points belong to the wall that they were put on, so they go with it.
function changeSide(chosen) {
  const names = chosen.split(",");
  const stale = Object.keys(state.values).filter((key) => OWN_TABLE.test(key) && !names.includes(key.split(".")[1]));
  if (isSurveyed("wall.points")) stale.push("wall.points");
  const [was] = sides();
  const shared = !stale.includes("wall.points") && state.values["wall.points"];
  const moved = names.length > 1 && shared ? { "wall.points": null, ...(names.includes(was) && { [`wall.${was}.points`]: shared }) } : {};
  edit({ ...without(stale), ...moved, "wall.side": chosen === "auto" ? null : names.length > 1 ? names : chosen });
}

$("#settings").addEventListener("input", ({ target }) => (target.dataset.typing = ""));
$("#settings").addEventListener("focusout", ({ target }) => delete target.dataset.typing);
$("#settings").addEventListener("change", ({ target }) => {
  delete target.dataset.typing;
  if (target.dataset.key) edit({ [target.dataset.key]: valueIn(target) });
  else if (target.id === "side") changeSide(target.value);
  else if (target.name === "kind") {
    const [liquid, from] = target.value.split(" ");
    edit({ "film.liquid": liquid, "film.search_from": from });
  }
});
for (const button of all("[data-clear]")) {
  button.onclick = () => {
    const keys = { region: ["recording.roi"], wall: sides().map(pointsKey), probes: ["waves.probes"] };
    Object.assign(state.drafts, { wall: [], probes: [] });
    edit(without(keys[button.dataset.clear]));
  };
}
