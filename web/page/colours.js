// Colour maps of even perceived steps: viridis, and twilight for phase.

/** @param {number[]} stops as 0xRRGGBB, evenly spaced */
function ramp(stops) {
  const table = new Uint8ClampedArray(256 * 4).fill(255);
  for (let shade = 0; shade < 256; shade++) {
    const place = (shade / 255) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    for (let channel = 0; channel < 3; channel++) {
      const [from, to] = [stops[below], stops[below + 1]].map((colour) => (colour >> (16 - 8 * channel)) & 255);
      table[4 * shade + channel] = from + (to - from) * (place - below);
    }
  }
  return new Uint32Array(table.buffer);
}

const sequential = ramp([0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725]);
const cyclic = ramp([0x2f1436, 0x592a8f, 0x6276ba, 0x95b5c7, 0xe2d9e2, 0xcca389, 0xb25652, 0x741e4f, 0x2f1436]);

// A new canvas for each picture would cost more than its pixels.
const picture = new OffscreenCanvas(1, 1);
const brush = picture.getContext("2d", { willReadFrequently: true });

/**
 * Returns a picture with a pixel per value, until the next call. A missing value is
 * transparent.
 * @param {Maybe[]} values row by row
 * @param {number} cols
 * @param {Heat} heat
 */
export function paint(values, cols, heat) {
  const { min, max } = heat.scale;
  const colours = heat.cyclic ? cyclic : sequential;
  const image = new ImageData(cols, values.length / cols);
  const [pixels, perUnit] = [new Uint32Array(image.data.buffer), 255 / (max - min)];
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value === null) continue;
    const shade = ((value - min) * perUnit + 0.5) | 0;
    pixels[i] = colours[shade < 0 ? 0 : shade > 255 ? 255 : shade];
  }
  if (picture.width !== image.width || picture.height !== image.height) [picture.width, picture.height] = [image.width, image.height];
  brush?.putImageData(image, 0, 0);
  return picture;
}
