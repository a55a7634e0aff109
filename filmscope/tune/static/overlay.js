// What is drawn over the frame: the detector's findings, and the user's region, points, marks and probes.

import { $, COLOURS, isUpright, trace } from "./common.js";
import { listOf, pointsKey, sides, state, wallIsUpright } from "./state.js";
import { regionHandles } from "./tools.js";
import { toScreen, zoom } from "./viewer.js";

const BAND = 14; // height on the screen of the band over missing columns

export function drawOverlay(context, cut) {
  drawRegion(context);
  if ($("#overlay").checked) for (const film of state.frame.films) drawFilm(context, film);
  drawProbes(context);
  for (const point of [...sides().flatMap((side) => listOf(pointsKey(side))), ...state.drafts.wall]) {
    dot(context, toScreen(point), COLOURS.wall, 5);
  }
  if (state.tool === "scale") {
    line(context, state.drafts.scale, COLOURS.marks);
    for (const mark of state.drafts.scale) cross(context, toScreen(mark));
  }
  if (cut) line(context, [cut.points[0], cut.points.at(-1)], "#ffffffb0", [2, 4], 1);
}

// With a dark rim, since a line crosses both black and white.
function line(context, points, colour, dash = [], width = 1.5, place = toScreen) {
  trace(context, points.map(place));
  context.setLineDash(dash);
  for (const [strokeStyle, lineWidth] of [["#00000070", width + 1.5], [colour, width]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke();
  }
  context.setLineDash([]);
}

function dot(context, [x, y], fillStyle, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle, strokeStyle: "black", lineWidth: 0.8 }).fill();
  context.stroke();
}

function cross(context, [x, y]) {
  line(context, [[x - 8, y], [x + 8, y], [NaN, NaN], [x, y - 8], [x, y + 8]], COLOURS.marks, [], 1.5, (point) => point);
}

function drawRegion(context) {
  const roi = state.drafts.region ?? listOf("recording.roi");
  if (roi.length !== 4) return;
  const [x0, y0, x1, y1] = roi.map((value) => value - 0.5);
  const corners = [[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]];
  trace(context, corners.map(toScreen));
  context.rect(...toScreen([-0.5, -0.5]), state.frame.width * zoom(), state.frame.height * zoom());
  context.fillStyle = "#2b303670";
  context.fill("evenodd");
  line(context, corners, COLOURS.region);
  if (state.tool === "region") for (const { point } of regionHandles(roi)) dot(context, toScreen(point), COLOURS.region, 4);
}

function drawFilm(context, film) {
  const closed = (points) => (film.side === "ring" ? [...points, points[0]] : points);
  drawMissing(context, film);
  line(context, closed(film.wall), COLOURS.wall, [7, 4]);
  line(context, closed(film.interface), COLOURS.interface);
  const last = {}; // one dot for each flag in a short stretch, so that a long run is no blot
  film.flag.forEach((flag, i) => {
    const at = toScreen(film.interface[i]);
    if (!flag || Number.isNaN(at[0]) || (last[flag] && Math.hypot(at[0] - last[flag][0], at[1] - last[flag][1]) < 7)) return;
    dot(context, (last[flag] = at), state.flags[flag].colour, 2.6);
  });
}

function drawMissing(context, film) {
  const centre = centreOf(film);
  const fixed = { bottom: [0, -1], top: [0, 1], left: [1, 0], right: [-1, 0] }[film.side];
  context.beginPath();
  film.wall.forEach(([x, y], i) => {
    if (!Number.isNaN(film.interface[i][0])) return;
    const radius = Math.hypot(centre[0] - x, centre[1] - y);
    const [dx, dy] = fixed ?? [(centre[0] - x) / radius, (centre[1] - y) / radius];
    const [left, top] = toScreen([x, y]);
    context.moveTo(left, top);
    context.lineTo(left + dx * BAND, top + dy * BAND);
  });
  Object.assign(context, { strokeStyle: `${COLOURS.missing}b0`, lineWidth: Math.max(zoom(), 1) + 0.5 }).stroke();
}

export const centreOf = (film) => [0, 1].map((axis) => film.wall.reduce((sum, point) => sum + point[axis], 0) / film.wall.length);

// The user's probes cross the frame. Those that the program placed are dots on the wall, shown with the Probes tool.
function drawProbes(context) {
  const given = [...listOf("waves.probes"), ...state.drafts.probes];
  const { width, height, films } = state.frame;
  for (const at of given) {
    line(context, wallIsUpright() ? [[-0.5, at], [width - 0.5, at]] : [[at, -0.5], [at, height - 0.5]], "white", [9, 5], 1.2);
  }
  if (given.length || state.tool !== "probes") return;
  for (const film of films) {
    const placed = new Set(state.reply.films.find(({ side }) => side === film.side)?.probes);
    for (const point of film.wall) {
      if (placed.has(Math.round(point[isUpright(film.side) ? 1 : 0]))) dot(context, toScreen(point), "white", 3);
    }
  }
}
