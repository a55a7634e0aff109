// The two plots under the frame: the grey levels across the film, and the space-time map.

import { $, COLOURS, clamp, cleared, isUpright, short, trace } from "./common.js";
import { centreOf } from "./overlay.js";
import { state, wallIsUpright } from "./state.js";
import { extremes, visible } from "./viewer.js";

const INK = "#1b1f24";
const LEAST_ROOM = 12; // px of the frame
const EDGE_INK = { wall: "#0072B2", interface: "#9a6a00" }; // the overlay's colours, dark enough for white paper

// The column, row or ring's radius under the pointer: its pixels, their levels, and each film's sample on it.
export function cutAtPointer() {
  const { width, height, levels, films } = state.frame;
  const [x0, y0, x1, y1] = visible();
  const wanted = state.pointer ?? [(x0 + x1) / 2, (y0 + y1) / 2];
  const [x, y] = [clamp(Math.round(wanted[0]), 0, width - 1), clamp(Math.round(wanted[1]), 0, height - 1)];
  const steps = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
  let cut;
  if (films[0]?.side === "ring") {
    const [cx, cy] = centreOf(films[0]);
    const angle = Math.atan2(y - cy, x - cx);
    const radius = ([a, b]) => Math.hypot(a - cx, b - cy);
    const places = steps(0, Math.round(1.2 * radius(films[0].wall[0])));
    const points = places.map((r) => [cx + r * Math.cos(angle), cy + r * Math.sin(angle)]);
    const aside = ([a, b]) => Math.acos(Math.cos(Math.atan2(b - cy, a - cx) - angle));
    cut = { title: "a radius", axis: "radius (px)", places, points, placeOf: radius, aside };
  } else if (wallIsUpright()) {
    const places = steps(...nearFilms(0, x, x0, x1));
    cut = { title: `row ${y}`, axis: "x (px)", places, points: places.map((at) => [at, y]), placeOf: (p) => p[0], aside: (p) => Math.abs(p[1] - y) };
  } else {
    const places = steps(...nearFilms(1, y, y0, y1));
    cut = { title: `column ${x}`, axis: "y (px)", places, points: places.map((at) => [x, at]), placeOf: (p) => p[1], aside: (p) => Math.abs(p[0] - x) };
  }
  const level = ([a, b]) => (a > -0.5 && a < width - 0.5 ? levels[Math.round(b) * width + Math.round(a)] : NaN) ?? NaN;
  const samples = films.flatMap((film) => {
    const distances = film.wall.map(cut.aside);
    const [least] = extremes(distances);
    return least <= 1 ? [{ film, i: distances.indexOf(least) }] : [];
  });
  return { ...cut, x, y, level: level([x, y]), levels: cut.points.map(level), samples };
}

// The part of an axis that is on the screen and holds the films and the pointer, with room beyond the edges.
function nearFilms(axis, pointer, first, last) {
  if (!state.frame.films.length) return [first, last];
  const [low, high] = extremes(state.frame.films.flatMap((film) => [...film.wall, ...film.interface].map((point) => point[axis])));
  const room = LEAST_ROOM + (high - low) / 4;
  const ends = [Math.min(low, state.pointer ? pointer : low) - room, Math.max(high, state.pointer ? pointer : high) + room];
  return ends.map((end) => clamp(Math.round(end), first, last));
}

export function drawProfile(cut) {
  const paper = cleared($("#profile"));
  $("#profile-title").textContent = cut ? `Grey levels along ${cut.title}` : "Grey levels";
  if (!cut || cut.places.length < 2) return;
  const [low, high] = extremes(cut.levels);
  if (!(low <= high)) return;
  const room = 0.08 * (high - low || 1);
  const { context } = paper;
  const { X, Y, box } = axes(paper, [cut.places[0], cut.places.at(-1)], [low - room, high + 3 * room], cut.axis, "level", 12);
  context.beginPath();
  context.rect(...box);
  context.clip();
  for (const { film, i } of cut.samples) {
    const at = { wall: X(cut.placeOf(film.wall[i])), interface: X(cut.placeOf(film.interface[i])) };
    context.fillStyle = `${COLOURS.wall}30`;
    context.fillRect(at.wall, box[1], at.interface - at.wall, box[3]);
    ["interface", "wall"].forEach((name, row) => {
      trace(context, [[at[name], box[1]], [at[name], box[1] + box[3]]]);
      context.setLineDash(name === "wall" ? [6, 3] : []);
      Object.assign(context, { strokeStyle: EDGE_INK[name], fillStyle: EDGE_INK[name], lineWidth: 1.3 }).stroke();
      const leftward = at[name] > box[0] + box[2] / 2;
      context.textAlign = leftward ? "right" : "left";
      context.fillText(name, at[name] + (leftward ? -4 : 4), box[1] + 9 + 12 * row);
    });
  }
  const points = cut.places.map((place, i) => [X(place), Y(cut.levels[i])]);
  context.setLineDash([]);
  trace(context, points);
  Object.assign(context, { strokeStyle: INK, fillStyle: INK, lineWidth: 1 }).stroke();
  if (box[2] > 4 * points.length) for (const [x, y] of points) context.fillRect(x - 1.5, y - 1.5, 3, 3);
}

let shown = null; // the map that is drawn, with its pictures
let frameAt = null;

export async function loadMap() {
  const { films, stretch, units } = state.reply;
  const film = films.find(({ side }) => side === $("#map-side").value) ?? films[0];
  if (!film) return void (shown = null);
  const [picture, bar] = [film.map.picture, film.map.bar].map((src) => Object.assign(new Image(), { src }));
  await Promise.all([picture.decode(), bar.decode()]);
  shown = { ...film.map, picture, bar, side: film.side, stretch, units };
}

export function drawMap() {
  const paper = cleared($("#map"));
  frameAt = null;
  if (!shown) return;
  const { context } = paper;
  const { picture, bar, range, pixels, side, stretch, units } = shown;
  const label = side === "ring" ? "angle (degrees)" : isUpright(side) ? "y (px)" : "x (px)";
  $("#map-title").textContent = picture.height > 1 ? "Space-time map" : "Thickness along the wall";
  if (picture.height === 1) return drawThickness(paper, label);
  const { Y, box } = axes(paper, [pixels[0] - 0.5, pixels[1] + 0.5], [stretch[1] - 0.5, stretch[0] - 0.5], label, "frame", 78, 1);
  const [left, top, width, height] = box;
  context.imageSmoothingEnabled = picture.height > height;
  context.drawImage(picture, ...box);
  context.drawImage(bar, left + width + 8, top, 10, height);
  context.textAlign = "left";
  for (const tick of ticks(range, height / 40)) {
    context.fillText(short(tick), left + width + 22, top + (height * (range[1] - tick)) / (range[1] - range[0]));
  }
  sideways(context, `thickness (${units})`, paper.width - 11, top + height / 2);
  if (state.frame && state.frame.index >= stretch[0] && state.frame.index < stretch[1]) {
    context.fillStyle = "white";
    context.fillRect(left, Y(state.frame.index) - 0.5, width, 1);
  }
  frameAt = (y) => clamp(Math.floor(stretch[0] + ((y - top) / height) * (stretch[1] - stretch[0])), stretch[0], stretch[1] - 1);
}

// A single picture has no time to map.
function drawThickness(paper, label) {
  const film = state.frame?.films.find(({ side }) => side === shown.side);
  const [low, high] = extremes(film?.thickness ?? []);
  if (!(low <= high)) return;
  const { X, Y } = axes(paper, shown.pixels, [Math.min(low, 0), 1.1 * high || 1], label, `thickness (${shown.units})`, 16);
  trace(paper.context, film.pixel.map((pixel, i) => [X(pixel), Y(film.thickness[i])]));
  Object.assign(paper.context, { strokeStyle: INK, lineWidth: 1 }).stroke();
}

export const frameOnMap = (event) => frameAt?.(event.offsetY);

// A frame with ticks and labels. `ys` runs from the bottom to the top. Gives the maps from values to the canvas.
function axes({ context, width, height }, xs, ys, xLabel, yLabel, right, leastStep = 0) {
  const box = [62, 7, width - 62 - right, height - 45];
  const X = (x) => box[0] + (box[2] * (x - xs[0])) / (xs[1] - xs[0]);
  const Y = (y) => box[1] + (box[3] * (ys[1] - y)) / (ys[1] - ys[0]);
  const bottom = box[1] + box[3];
  Object.assign(context, { fillStyle: INK, strokeStyle: "#7b858d", textBaseline: "middle", textAlign: "center" });
  context.strokeRect(box[0] - 0.5, box[1] - 0.5, box[2] + 1, box[3] + 1);
  for (const tick of ticks(xs, box[2] / 60, 1)) {
    context.fillRect(X(tick) - 0.5, bottom, 1, 4);
    context.fillText(short(tick, 9), X(tick), bottom + 12);
  }
  context.fillText(xLabel, box[0] + box[2] / 2, bottom + 27);
  sideways(context, yLabel, 11, box[1] + box[3] / 2);
  context.textAlign = "right";
  for (const tick of ticks(ys, box[3] / 35, leastStep)) {
    context.fillRect(box[0] - 4, Y(tick) - 0.5, 4, 1);
    context.fillText(short(tick, 9), box[0] - 6, Y(tick));
  }
  return { X, Y, box };
}

function sideways(context, text, x, y) {
  context.save();
  context.translate(x, y);
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillText(text, 0, 0);
  context.restore();
}

// About `count` round numbers within the range.
function ticks(range, count, leastStep = 0) {
  const [low, high] = extremes(range);
  const rough = Math.max((high - low) / Math.max(count, 2), leastStep);
  const step = [1, 2, 5, 10].map((times) => times * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= 0.8 * rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}
