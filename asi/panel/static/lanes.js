// Beside each approach, a lane for each of its nearest trains: its own lock and trigger point against the fixed ones.

import { svg } from "./dom.js";
import { clipped, km } from "./format.js";
import { postBefore, signOf } from "./station.js";

const LANE_PX = 31;
const HEADING_PX = 14;
const CLEARANCE_PX = 26; // for train numbers beside the rails
const SAME_M = 50;

export function lanes(station, approach, trains, selected, frame) {
  const sign = signOf(approach.direction);
  const x = (distanceM) => frame.post(postBefore(approach, distanceM));
  const { top, height, below } = freeCorner(station, approach, frame);
  const coming = trains
    .filter((train) => train.direction === approach.direction && train.stage === "approaching")
    .sort((a, b) => (a.distance_m ?? Infinity) - (b.distance_m ?? Infinity));
  const drawn = coming.slice(0, Math.max(Math.floor((height - HEADING_PX) / LANE_PX), 1));
  const used = HEADING_PX + drawn.length * LANE_PX;
  const first = below ? top : top + height - used;
  const [inwards, outwards] = sign > 0 ? ["start", "end"] : ["end", "start"];

  const guide = (distanceM, text) => [
    svg("line.guide", {
      x1: x(distanceM),
      x2: x(distanceM),
      y1: frame.y(approach.row),
      y2: below ? first + used : first,
    }),
    svg(`text.faint.${inwards}`, { x: x(distanceM) + sign * 4, y: first + 9 }, text),
  ];
  const reachM = Math.abs(approach.bounds_m.at(-1) - approach.bounds_m[0]);
  const unshown = coming.length - drawn.length;
  return svg(
    "g",
    {},
    guide(approach.fixedLockM, `fixed lock: ${station.fixed_locking_blocks} blocks`),
    guide(approach.fixedTriggerM, `fixed trigger: ${station.fixed_trigger_blocks} blocks`),
    unshown > 0 && svg(`text.faint.${outwards}`, { x: x(0), y: first + 9 }, `+${unshown} more`),
    drawn.map((train, index) =>
      svg(
        `g.lane${train.train === selected ? ".selected" : ""}`,
        { "data-select": train.train, transform: `translate(0 ${first + HEADING_PX + index * LANE_PX})` },
        span("rect.backdrop", x(0), x(approach.fixedTriggerM), 0, LANE_PX - 2),
        lock(train, approach, x),
        svg(
          `text.${outwards}`,
          { x: x(0) - sign * 4, y: 11 },
          svg("tspan.strong", {}, clipped(train.train, 10)),
          ` lock ${train.lock_blocks} vs ${station.fixed_locking_blocks}`,
        ),
        train.trigger_m !== null && trigger(train, approach, x, inwards),
        (train.distance_m ?? Infinity) <= reachM &&
          svg("path.head", { d: `M${x(train.distance_m)},21l${-sign * 8},-6v12z` }),
      ),
    ),
  );
}

export const diamond = (x, y) => svg("path.trigger", { d: `M${x - 5},${y}l5,-5l5,5l-5,5z` });

function span(selector, fromX, toX, y, height) {
  return svg(selector, { x: Math.min(fromX, toX), width: Math.abs(toX - fromX), y, height });
}

function lock({ lock_m: lockM }, { fixedLockM }, x) {
  return [
    span("rect.lock", x(0), x(Math.min(lockM, fixedLockM)), 15, 7),
    span(lockM > fixedLockM ? "rect.added" : "rect.saved", x(lockM), x(fixedLockM), 15, 7),
  ];
}

function trigger(train, approach, x, anchor) {
  const caption = (look, text) =>
    svg(`text.${look}.${anchor}`, { x: x(approach.fixedTriggerM) + signOf(approach.direction) * 4, y: 11 }, text);
  if (train.routes[0]?.state === "queued") return caption("loss", "route due, and queued"); // waiting is no saving
  const laterM = approach.fixedTriggerM - train.trigger_m;
  const [fixedX, ownX] = [x(approach.fixedTriggerM), x(train.trigger_m)];
  const [look, text] =
    Math.abs(laterM) < SAME_M
      ? ["faint", "trigger as fixed"]
      : [laterM > 0 ? "gain" : "loss", `trigger ${km(Math.abs(laterM))} km ${laterM > 0 ? "later" : "earlier"}`];
  return [span(laterM > 0 ? "rect.saved" : "rect.added", fixedX, ownX, 23, 4), diamond(ownX, 24), caption(look, text)];
}

/** The larger of the spaces above and below the lines on an approach's side of the station. */
function freeCorner(station, approach, frame) {
  const beside = station.layout.lines.filter((line) => line.inbound === (line.direction === approach.direction));
  const ys = beside.map((line) => frame.y(line.row));
  const [above, top] = [Math.min(...ys) - CLEARANCE_PX, Math.max(...ys) + CLEARANCE_PX];
  const below = frame.height - top >= above - LANE_PX / 2;
  return below ? { top, height: frame.height - top, below } : { top: 0, height: above, below };
}
