// A plot on the page: a caption and a canvas that is redrawn when it has to be.

import { fill, make } from "./dom.js";
import { draw, drawCells } from "./draw.js";

/** @type {WeakMap<Element, Plot>} */
const plots = new WeakMap();

/** A plot out of view waits this long, in ms, and so does not delay those in view. */
const unseenDelay = 1000;

/** Redraws every plot, for new colours. */
export function redrawAll() {
  for (const canvas of document.querySelectorAll("canvas")) plots.get(canvas)?.redraw();
}

export class Plot {
  #caption = make("figcaption");
  #readout = make("output", { hidden: true, ariaLive: "off" });
  #canvas = make("canvas", { role: "img" });
  /** @type {Drawing | undefined} */
  #drawing;
  /** @type {import("./draw.js").Box | undefined} */
  #box;
  /** @type {PointerEvent | undefined} */
  #pointer;
  /** Asking the canvas for its size would lay out the page once for each plot. */
  #size = { width: 0, height: 0 };
  /** All but the cells of the heat map that is drawn. */
  #axes = "";
  #due = false;
  #inView = true;

  /** @param {string} [className] */
  constructor(className = "") {
    this.element = make("figure", { className, hidden: true }, this.#caption, this.#canvas, this.#readout);
    plots.set(this.#canvas, this);
    new ResizeObserver(([{ contentRect: { width, height } }]) => {
      this.#size = { width, height };
      const { top, bottom } = this.#canvas.getBoundingClientRect();
      this.#inView = top < innerHeight && bottom > 0;
      this.redraw();
      if (this.#inView) this.#draw(); // in this frame still
    }).observe(this.#canvas);
    new IntersectionObserver((changes) => {
      for (const change of changes) this.#inView = change.isIntersecting;
      if (this.#inView) this.#draw();
    }).observe(this.#canvas);
    this.#canvas.onpointermove = this.#canvas.onpointerleave = (event) => {
      this.#pointer = event.type === "pointermove" ? event : undefined;
      this.#describe();
    };
  }

  /** @param {Drawing | undefined} drawing without one, the plot is hidden */
  show(drawing) {
    const [before, now] = [this.#drawing?.heat, drawing?.heat];
    const same = now ? now.grid === before?.grid && now.scale.max === before.scale.max : JSON.stringify(drawing) === JSON.stringify(this.#drawing);
    if (same && drawing?.title === this.#drawing?.title) return this;
    this.#drawing = drawing;
    this.element.hidden = !drawing;
    if (!drawing) return this;
    this.#canvas.ariaLabel = `${drawing.title}: ${drawing.y.label} over ${drawing.x.label}`;
    const legend = (drawing.series ?? []).filter((series) => series.name).map((series) => {
      const swatch = make("i", { className: series.dashed ? "dashed" : "" });
      swatch.style.color = `var(${series.colour})`;
      return make("span", {}, swatch, series.name ?? "");
    });
    fill(this.#caption, [make("b", {}, drawing.title), ...legend]);
    this.redraw();
    return this;
  }

  redraw() {
    if (this.#due) return;
    this.#due = true;
    if (this.#inView) requestAnimationFrame(() => this.#draw());
    else setTimeout(() => this.#draw(), unseenDelay);
  }

  #draw() {
    const [due, drawing] = [this.#due, this.#drawing];
    this.#due = false;
    if (!due || !drawing || this.#size.width === 0) return;
    const { x, y, heat } = drawing;
    const axes = heat ? JSON.stringify([x, y, heat.scale, this.#size, devicePixelRatio, document.documentElement.dataset.theme]) : "";
    if (axes && axes === this.#axes && this.#box) drawCells(this.#canvas, drawing, this.#box);
    else this.#box = draw(this.#canvas, drawing, this.#size);
    this.#axes = axes;
    this.#describe();
  }

  /** Shows the value of the cell under the pointer. */
  #describe() {
    const [drawing, box, pointer] = [this.#drawing, this.#box, this.#pointer];
    this.#readout.hidden = true;
    if (!drawing?.heat || !box || !pointer) return;
    const { rows, cols } = drawing.heat.grid;
    const down = (pointer.offsetY - box.top) / box.height;
    const row = Math.floor(rows * (drawing.y.min > drawing.y.max ? down : 1 - down));
    const col = Math.floor((cols * (pointer.offsetX - box.left)) / box.width);
    if (row < 0 || row >= rows || col < 0 || col >= cols) return;
    this.#readout.hidden = false;
    this.#readout.textContent = drawing.heat.describe(row, col);
  }
}
