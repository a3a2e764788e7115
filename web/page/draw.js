// Draws axes, lines, bars and heat maps on a canvas.

import { paint } from "./colours.js";

/** @typedef {{left: number, top: number, width: number, height: number, empty: string}} Box */

/**
 * @param {Axis} axis
 * @param {number} most
 */
function ticks(axis, most) {
  const low = Math.min(axis.min, axis.max);
  const high = Math.max(axis.min, axis.max);
  const least = Math.max((high - low) / Math.max(most, 2), axis.whole ? 1 : 1e-12);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = axis.step ?? decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
  const values = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + 1e-9 * step; n++) values.push(Number((n * step).toPrecision(12)));
  return values;
}

/** @param {number} value */
const tickText = (value) => String(value).replace("-", "−");

/** @param {Axis} axis @param {number} value */
const share = (axis, value) => (value - axis.min) / (axis.max - axis.min);

/** @param {HTMLCanvasElement} canvas */
const penOf = (canvas) => /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/**
 * Draws a heat map's cells alone, into axes that stand.
 * @param {HTMLCanvasElement} canvas
 * @param {Drawing} drawing
 * @param {Box} box
 */
export function drawCells(canvas, { y, heat }, box) {
  if (!heat) return;
  const [pen, { grid }] = [penOf(canvas), heat];
  pen.fillStyle = box.empty;
  pen.fillRect(box.left, box.top, box.width, box.height);
  pen.imageSmoothingEnabled = grid.cols > 2 * box.width * devicePixelRatio || grid.rows > 2 * box.height * devicePixelRatio;
  pen.save();
  pen.translate(box.left, y.min > y.max ? box.top : box.top + box.height);
  pen.scale(1, y.min > y.max ? 1 : -1);
  pen.drawImage(paint(grid.values, grid.cols, heat), 0, 0, box.width, box.height);
  pen.restore();
}

/**
 * Draws at the canvas's size on the page, and returns the box of the data.
 * @param {HTMLCanvasElement} canvas
 * @param {Drawing} drawing
 * @param {{width: number, height: number}} size
 * @returns {Box}
 */
export function draw(canvas, drawing, { width, height }) {
  const { x, y, heat } = drawing;
  const style = getComputedStyle(canvas);
  const em = parseFloat(style.fontSize);
  const [pen, soft] = [penOf(canvas), style.getPropertyValue("--soft")];
  const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  pen.font = `${em}px ${style.fontFamily}`;
  pen.textBaseline = "middle";

  const yTicks = ticks(y, height / (3 * em));
  const left = Math.round(2.1 * em + Math.max(1.6 * em, ...yTicks.map((tick) => pen.measureText(tickText(tick)).width)));
  const box = { left, top: Math.round(0.7 * em), width: Math.round(width - left - (heat ? 5.7 : 1.3) * em), height: Math.round(height - 3.8 * em), empty: style.getPropertyValue("--void") };
  const bottom = box.top + box.height;
  /** @param {number} value */
  const atX = (value) => box.left + box.width * share(x, value);
  /** @param {number} value */
  const atY = (value) => bottom - box.height * share(y, value);
  /** @param {string} name @param {number} left @param {number} top @param {number} width @param {number} height */
  const block = (name, left, top, width, height) => {
    pen.fillStyle = style.getPropertyValue(name);
    pen.fillRect(left, top, width, height);
  };
  /** @param {string} text @param {number} left @param {number} top @param {CanvasTextAlign} align */
  const write = (text, left, top, align, upright = false) => {
    [pen.fillStyle, pen.textAlign] = [soft, align];
    if (!upright) return pen.fillText(text, left, top);
    pen.save();
    pen.translate(left, top);
    pen.rotate(-Math.PI / 2);
    pen.fillText(text, 0, 0);
    pen.restore();
  };

  for (const tick of ticks(x, box.width / (em * Math.max(2.8, 0.8 * String(Math.round(x.max)).length + 1)))) {
    block("--void", Math.round(atX(tick)), bottom, 1, 4);
    write(tickText(tick), atX(tick), bottom + em, "center");
  }
  for (const tick of yTicks) {
    block(heat ? "--void" : "--rule", box.left - 4, Math.round(atY(tick)), heat ? 4 : box.width + 4, 1);
    write(tickText(tick), box.left - 0.5 * em, atY(tick), "right");
  }
  block("--void", box.left, bottom, box.width, 1);
  write(x.label, box.left + box.width / 2, bottom + 2.3 * em, "center");
  write(y.label, 0.8 * em, box.top + box.height / 2, "center", true);

  if (heat) {
    const { scale } = heat;
    const barLeft = box.left + box.width + 0.6 * em;
    drawCells(canvas, drawing, box);
    const shades = Array.from({ length: 128 }, (_, i) => scale.max - (i / 127) * (scale.max - scale.min));
    pen.drawImage(paint(shades, 1, heat), barLeft, box.top, 0.8 * em, box.height);
    for (const tick of ticks(scale, box.height / (2.5 * em))) write(tickText(tick), barLeft + 1.1 * em, bottom - box.height * share(scale, tick), "left");
    write(scale.label, width - 0.7 * em, box.top + box.height / 2, "center", true);
  }

  pen.save();
  pen.beginPath();
  pen.rect(box.left, box.top - 2, box.width, box.height + 2);
  pen.clip();
  for (const series of drawing.series ?? []) {
    pen.fillStyle = pen.strokeStyle = style.getPropertyValue(series.colour);
    drawSeries(pen, series, atX, atY, bottom, em);
  }
  pen.restore();
  return box;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Series} series
 * @param {(value: number) => number} atX
 * @param {(value: number) => number} atY
 * @param {number} bottom
 * @param {number} em
 */
function drawSeries(pen, series, atX, atY, bottom, em) {
  const line = new Path2D();
  series.y.forEach((value, i) => {
    if (value === null) return;
    const [left, top] = [atX(series.x[i]), atY(value)];
    if (series.barWidth) {
      const width = Math.max(atX(series.barWidth) - atX(0), 1);
      pen.fillRect(left - width / 2, top, width, bottom - top);
    } else if (series.dots || series.y.length === 1) {
      pen.fillRect(left - em / 3, top - em / 8, em / 1.5, em / 4);
    } else if (series.y[i - 1] == null) {
      line.moveTo(left, top);
    } else {
      line.lineTo(left, top);
    }
  });
  pen.lineWidth = em / 7;
  pen.lineJoin = "round";
  pen.setLineDash(series.dashed ? [em / 2, em / 3] : []);
  pen.stroke(line);
}
