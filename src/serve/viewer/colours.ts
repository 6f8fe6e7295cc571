// Colours for data. They are the same in both themes.

export type Rgb = readonly [red: number, green: number, blue: number];

/** Light enough for black text. */
const CLASSES: readonly Rgb[] = [
  [255, 209, 61],
  [92, 225, 160],
  [255, 128, 128],
  [214, 156, 255],
  [120, 190, 255],
  [255, 166, 77],
  [94, 226, 230],
  [255, 158, 210],
  [190, 226, 84],
  [205, 190, 165],
];

/** A colour ramp from low to high values, with increasing lightness. */
const RAMP: readonly Rgb[] = [
  [48, 18, 84],
  [52, 84, 144],
  [32, 146, 140],
  [104, 202, 92],
  [252, 232, 60],
];

export function classColour(id: number): Rgb {
  if (CLASSES[id]) return CLASSES[id];
  // Steps of the golden angle keep neighbouring classes apart.
  const channel = (third: number): number =>
    Math.round(180 + 70 * Math.cos(id * 2.39996 + third * 2 * Math.PI / 3));
  return [channel(0), channel(1), channel(2)];
}

/** Class 0 of a mask is usually the background. */
export function maskColour(id: number): Rgb {
  return id === 0 ? [38, 42, 52] : classColour(id - 1);
}

/** For a fraction from 0 to 1. */
export function rampColour(fraction: number): Rgb {
  const place = fraction * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  const mix = (i: number): number =>
    RAMP[below]![i]! + (RAMP[below + 1]![i]! - RAMP[below]![i]!) * (place - below);
  return [mix(0), mix(1), mix(2)];
}

export function cssColour(colour: Rgb): string {
  return `rgb(${colour.join(",")})`;
}
