// Scales, ticks and grids that all charts share.

import { svg } from "./dom.js";

const TIME_STEPS_S = [10, 30, 60, 120, 300, 600, 1800];

export function linear([from, to], [fromPx, toPx]) {
  return (value) => fromPx + ((value - from) / (to - from || 1)) * (toPx - fromPx);
}

/** The least of 1, 2 or 5 times a power of ten that cuts `span` into at most `count` parts. */
export function roundStep(span, count) {
  const least = span / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= least * 0.999);
}

export function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-9);
  const count = Math.floor(to / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

/** Horizontal grid lines across `plot`, labelled on its left. */
export function valueAxis(plot, y, ticks, label = String) {
  return svg(
    "g",
    {},
    ticks.map((tick) => [
      svg("line.grid", { x1: plot.left, x2: plot.right, y1: y(tick), y2: y(tick) }),
      svg("text.faint.end", { x: plot.left - 6, y: y(tick) + 3.5 }, label(tick)),
    ]),
  );
}

/** Vertical grid lines across `plot`, labelled below it. */
export function baseAxis(plot, x, ticks, label = String) {
  return svg(
    "g",
    {},
    ticks.map((tick) => [
      svg("line.grid", { x1: x(tick), x2: x(tick), y1: plot.top, y2: plot.bottom }),
      svg("text.faint.middle", { x: x(tick), y: plot.bottom + 14 }, label(tick)),
    ]),
  );
}

/** `label` takes a time and the step between ticks. */
export function timeAxis(plot, x, [from, to], label) {
  const step = TIME_STEPS_S.find((each) => x(from + each) - x(from) >= 64) ?? TIME_STEPS_S.at(-1);
  return baseAxis(plot, x, multiples(step, from, to), (time) => label(time, step));
}
