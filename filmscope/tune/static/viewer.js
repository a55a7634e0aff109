// The frame on the screen: its grey levels, the zoom, and the way between the screen's pixels and the frame's.

import { $, clamp, cleared, sized } from "./common.js";
import { state } from "./state.js";

export const canvas = $("#view");
const picture = document.createElement("canvas");
const view = { zoom: 1, x: 0, y: 0, fitted: true }; // x and y: where the frame's top left corner is on the screen
const MARGIN = 14;
const MOST_ZOOM = 64;
const SHADES = 4096;

// Pixel centres lie on whole numbers, as they do in the settings.
export const toScreen = ([x, y]) => [view.x + (x + 0.5) * view.zoom, view.y + (y + 0.5) * view.zoom];
export const toFrame = ([x, y]) => [(x - view.x) / view.zoom - 0.5, (y - view.y) / view.zoom - 0.5];
export const zoom = () => view.zoom;

export function fit() {
  view.fitted = true;
}

export function pan(dx, dy) {
  Object.assign(view, { x: view.x + dx, y: view.y + dy, fitted: false });
}

export function zoomBy(factor, [x, y] = [canvas.clientWidth / 2, canvas.clientHeight / 2]) {
  const ratio = clamp(view.zoom * factor, 1 / MOST_ZOOM, MOST_ZOOM) / view.zoom;
  Object.assign(view, { zoom: view.zoom * ratio, x: x + (view.x - x) * ratio, y: y + (view.y - y) * ratio, fitted: false });
}

// [x0, y0, x1, y1] of the pixels that are on the screen; the ends are included.
export function visible() {
  const { width, height } = state.frame;
  const corners = [...toFrame([0, 0]), ...toFrame([canvas.clientWidth, canvas.clientHeight])];
  return corners.map((value, i) => clamp(Math.round(value), 0, (i % 2 ? height : width) - 1));
}

// Turn the frame's levels into the screen's greys.
export function develop() {
  if (!state.frame) return;
  const { levels, width, height } = state.frame;
  const [black, white] = state.reply.levels ?? extremes(levels);
  const power = 2 ** -$("#brighten").value;
  const greys = Uint32Array.from({ length: SHADES }, (_, i) => 0xff000000 | (Math.round(255 * (i / (SHADES - 1)) ** power) * 0x10101));
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const gain = (SHADES - 1) / (white - black || 1);
  for (let i = 0; i < levels.length; i++) pixels[i] = greys[clamp((levels[i] - black) * gain, 0, SHADES - 1) | 0];
  sized(picture, width, height).putImageData(image, 0, 0);
}

export function extremes(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

// Gives the context, for the overlay.
export function drawFrame() {
  const { context, width, height } = cleared(canvas);
  if (!state.frame) return context;
  if (view.fitted) {
    view.zoom = Math.min((width - 2 * MARGIN) / picture.width, (height - 2 * MARGIN) / picture.height);
    view.x = (width - picture.width * view.zoom) / 2;
    view.y = (height - picture.height * view.zoom) / 2;
  }
  context.imageSmoothingEnabled = view.zoom < 2; // close up, a pixel is a square
  context.drawImage(picture, view.x, view.y, picture.width * view.zoom, picture.height * view.zoom);
  $("#zoom").textContent = `${Math.round(100 * view.zoom)} %`;
  return context;
}
