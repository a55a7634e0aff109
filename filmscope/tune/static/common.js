// What every part of the page uses. Text from the server is only ever set as text, never as markup.

export const COLOURS = { wall: "#56B4E9", interface: "#F0E442", region: "#E69F00", missing: "#D55E00", marks: "#CC79A7" };

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const short = (value, digits = 4) => String(Number(value.toPrecision(digits)));
export const isUpright = (side) => side === "left" || side === "right";

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Its context. Setting a canvas's size, even to the same, allocates it anew.
export function sized(canvas, width, height) {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  return canvas.getContext("2d");
}

// A cleared context that draws in CSS pixels, and the canvas's size in them.
export function cleared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const context = sized(canvas, Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio));
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  context.lineJoin = "round";
  return { context, width, height };
}

// Begin a path through [x, y] points, with a break at each NaN.
export function trace(context, points) {
  context.beginPath();
  let broken = true;
  for (const [x, y] of points) {
    if (Number.isFinite(x + y)) context[broken ? "moveTo" : "lineTo"](x, y);
    broken = !Number.isFinite(x + y);
  }
}
