// A plot on the page: a caption and a canvas that is redrawn when it has to be.

import { fill, make } from "./dom.js";
import { draw } from "./draw.js";

/** @type {WeakMap<Element, Plot>} */
const plots = new WeakMap();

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
  #due = false;
  #inView = true;

  /** @param {string} [className] */
  constructor(className = "") {
    this.element = make("figure", { className, hidden: true }, this.#caption, this.#canvas, this.#readout);
    plots.set(this.#canvas, this);
    new ResizeObserver(() => this.redraw()).observe(this.#canvas);
    new IntersectionObserver((changes) => {
      for (const change of changes) this.#inView = change.isIntersecting;
      this.redraw();
    }, { rootMargin: "100%" }).observe(this.#canvas);
    this.#canvas.onpointermove = this.#canvas.onpointerleave = (event) => {
      this.#pointer = event.type === "pointermove" ? event : undefined;
      this.#describe();
    };
  }

  /** @param {Drawing | undefined} drawing without one, the plot is hidden */
  show(drawing) {
    const [before, now] = [this.#drawing?.heat, drawing?.heat];
    if (now && now.grid === before?.grid && now.scale.max === before.scale.max) return this;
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
    if (this.#due || !this.#inView) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      if (!this.#drawing || this.#canvas.clientWidth === 0) return;
      this.#box = draw(this.#canvas, this.#drawing);
      this.#describe();
    });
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
