// The names on the track diagram. Each takes the first free place of a few; one that finds none is left to a tooltip.

import { svg } from "./dom.js";
import { breadth, clipped } from "./format.js";
import { signOf } from "./station.js";

const LETTER_PX = 5.8;
const LINE_PX = 10;
const MAX_LETTERS = 10;
const LETTER_OF_STATE = { normal: "N", reverse: "R", failed: "✕", moving: "?", unknown: "" };

export const SIGNAL_PX = { long: 18, aside: 12 };

export function labels({ sections, signals }, switchState, frame) {
  const taken = [];
  const place = (selector, text, candidates, attributes) => {
    const width = breadth(text) * LETTER_PX;
    const apart = (box) => (other) =>
      Math.abs(box.x - other.x) >= (box.width + other.width) / 2 || Math.abs(box.y - other.y) >= LINE_PX;
    const box = candidates.map(([x, y]) => ({ x, y, width })).find((each) => taken.every(apart(each)));
    if (box) taken.push(box);
    return box && svg(`text.middle.${selector}`, { x: box.x, y: box.y + 3.5, ...attributes }, text);
  };
  const middleOf = (section) => [frame.x((section.left + section.right) / 2), frame.y(section.row)];
  const behind = (signal, px) => {
    const sign = signOf(signal.direction);
    return [frame.x(signal.x) - sign * px, frame.y(signal.row) - sign * SIGNAL_PX.aside];
  };
  const name = (selector) => (section) => {
    const [x, y] = middleOf(section);
    return place(selector, clipped(section.name, MAX_LETTERS), [
      [x, y - 13],
      [x, y + 13],
    ]);
  };
  const switches = (section) => {
    const [x, y] = middleOf(section);
    // Keep clear of the slopes: start on the side from which fewer leave.
    const lean = section.paths.flatMap((path) => path.points).reduce((sum, [, row]) => sum + row - section.row, 0);
    const stack = (side) => section.switches.map((_, index) => [x, y + side * (12 + LINE_PX * index)]);
    const candidates = lean > 0 ? [...stack(-1), ...stack(1)] : [...stack(1), ...stack(-1)];
    return section.switches.map((each) => {
      const state = switchState(each);
      const text = `${clipped(each, MAX_LETTERS)}\u2009${LETTER_OF_STATE[state]}`;
      return place(`switch.${state}`, text, candidates, { "data-switch": each });
    });
  };
  const signalName = (signal) => {
    const gapPx = SIGNAL_PX.long + 2 + (breadth(signal.name) * LETTER_PX) / 2;
    return signal.name.length <= MAX_LETTERS && place("faint", signal.name, [behind(signal, gapPx)]);
  };

  for (const signal of signals) {
    const [x, y] = behind(signal, SIGNAL_PX.long / 2);
    taken.push({ x, y, width: SIGNAL_PX.long });
  }
  return svg(
    "g",
    {},
    sections.filter((section) => section.is_track).map(name("track-name")),
    sections.map(switches),
    signals.map(signalName),
    sections.filter((section) => !section.is_track && !section.switches.length).map(name("faint")),
  );
}
