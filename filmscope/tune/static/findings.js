// The numbers, the key to the flags and the warnings, on the right; and the line under the frame.

import { $, COLOURS, element, short } from "./common.js";
import { state } from "./state.js";

export function showProblem(text) {
  Object.assign($("#problem"), { textContent: text, hidden: !text });
}

export function showReadings(taken, readings, take) {
  const rivals = readings.filter((reading) => reading !== taken).map((reading) =>
    element("p", "", `Or ${reading.said}. `, Object.assign(element("button", "", "Try this"), { onclick: () => take(reading) })));
  $("#reading").replaceChildren(element("p", "", `Found ${taken.said}.`), ...rivals);
}

export function showFindings() {
  const { films, warnings, problem, recording, stretch, spread } = state.reply;
  showProblem(problem);
  $("#films").replaceChildren(...films.map(headlinesOf));
  $("#samples").replaceChildren(...films.map(samplesOf));
  $("#warned").hidden = !warnings.length;
  $("#warnings").replaceChildren(...warnings.map((text) => element("li", "", text)));
  const moving = films.length && spread > 1;
  $("#basis").textContent = !films.length ? "" : "± is the expanded uncertainty, for 95 %." + (moving
    ? ` The mean and the speeds are provisional, from frames ${stretch[0]} to ${stretch[1] - 1}. The rest is from ${spread} frames spread over the recording.`
    : "");
  const { frames, width, height, format } = recording ?? {};
  $("#about").textContent = recording ? `${frames} frame${frames > 1 ? "s" : ""} of ${width} × ${height} px, ${format}` : "";
  $("#move-stretch").hidden = !films.length || stretch[1] - stretch[0] >= frames;

  const chosen = $("#map-side").value;
  $("#map-side").replaceChildren(...films.map(({ side }) => new Option(side, side, false, side === chosen)));
  $("#map-side").hidden = films.length < 2;
}

function headlinesOf({ side, headlines }) {
  const cards = Object.entries(headlines).map(([name, { text, note, measured }]) =>
    element("p", measured ? "headline" : "headline unmeasured", element("small", "", name), element("strong", "", text), element("small", "", note)));
  return element("section", "", element("h2", "", side === "ring" ? "Film round the ring" : `Film on the ${side} wall`), ...cards);
}

function samplesOf({ side, facts, shares }, _, films) {
  const fact = (...parts) => element("p", "fact", ...parts.map((part) => (part.nodeType ? part : element("span", "", part))));
  const swatch = (colour) => Object.assign(element("i", ""), { style: `background: ${colour}` });
  const key = Object.values(state.flags).filter(({ name }) => name in shares);
  return element(
    "section",
    "",
    element("h2", "", films.length > 1 ? `Samples, ${side}` : "Samples"),
    ...Object.entries(facts).map((pair) => fact(...pair)),
    element("div", "key", fact(swatch(COLOURS.wall), "wall", ""), ...key.map(({ name, words, colour }) => fact(swatch(colour), words, shares[name]))),
  );
}

export function showReadout(cut) {
  const { units } = state.reply;
  const samples = (cut?.samples ?? []).map(({ film, i }) => {
    const thickness = Number.isFinite(film.thickness?.[i]) && `thickness ${short(film.thickness[i])} ${units}, u ${short(film.u[i], 2)} ${units}`;
    const told = [thickness, film.flag[i] && state.flags[film.flag[i]].words].filter(Boolean).join(", ");
    return cut.samples.length > 1 ? `${film.side}: ${told}` : told;
  });
  $("#readout").textContent = cut && state.pointer ? [`x ${cut.x}, y ${cut.y}`, `level ${short(cut.level, 6)}`, ...samples].join("     ") : "";
}
