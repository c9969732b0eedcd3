// Train numbers on the track diagram.

import { points, svg, tooltip } from "./dom.js";
import { breadth, clipped, kmPost } from "./format.js";
import { interpolate, signOf } from "./station.js";

const LETTER_PX = 7.2;
const MAX_LETTERS = 10;
const HALF_HEIGHT_PX = 8;
const NOSE_PX = 7;
const LIFT_PX = 15;

export function markers(station, trains, indication, selected, frame) {
  const described = new Map(indication?.trains?.map((each) => [each.train, each.section]));
  const { scale } = station.layout;
  const within = trains.filter(({ position_m: at }) => at !== null && at > scale[0][0] && at < scale.at(-1)[0]);
  return svg(
    "g",
    {},
    within.map((train) => {
      const x = interpolate(scale, train.position_m);
      return marker(train, x, placeOf(station, train, x, described.get(train.train)), train.train === selected, frame);
    }),
  );
}

/** The row of a train's head, and the track if it is on one. */
function placeOf(station, train, x, describedIn) {
  const covers = (left, right) => left <= x && x <= right;
  const track = station.sections.get(describedIn ?? (train.stage === "approaching" ? null : train.track));
  if (track?.is_track && covers(track.left, track.right)) return { row: track.row, track };

  const routes = train.routes.map((each) => each.route);
  const sections = describedIn && station.sections.has(describedIn) ? [track] : [...station.sections.values()];
  const path = sections
    .flatMap((section) => section.paths)
    .find(
      (each) => each.routes.some((name) => routes.includes(name)) && covers(each.points[0][0], each.points.at(-1)[0]),
    );
  if (path) return { row: interpolate(path.points, x) };
  if (sections.length === 1) return { row: sections[0].row };

  const ownLines = station.layout.lines.filter((line) => line.direction === train.direction);
  const line = ownLines.find((each) => each.inbound === (train.stage === "approaching")) ?? ownLines[0];
  return { row: line?.row ?? 0 };
}

/** On a track the number lies on the rail, clear of the exit signal; elsewhere beside it, clear of the occupancy. */
function marker(train, units, { row, track }, isSelected, frame) {
  const sign = signOf(train.direction);
  const name = clipped(train.train, MAX_LETTERS);
  const length = breadth(name) * LETTER_PX + 6 + NOSE_PX;
  const [left, right] = track ? [frame.x(track.left), frame.x(track.right)] : [0, frame.width];
  const middle = Math.min(Math.max(frame.x(units) - (sign * length) / 2, left + length / 2), right - length / 2);
  const y = frame.y(row) - (track ? 0 : sign * LIFT_PX);
  const [tail, shoulder, nose] = [-length / 2, length / 2 - NOSE_PX, length / 2].map((dx) => middle + sign * dx);
  const [top, bottom] = [y - HALF_HEIGHT_PX, y + HALF_HEIGHT_PX];
  return svg(
    `g.marker${isSelected ? ".selected" : ""}${train.fixed_rule ? ".fixed" : ""}`,
    { "data-select": train.train },
    tooltip(
      `${train.train} at ${kmPost(train.position_m)}${train.fixed_rule ? `; fixed rule: ${train.fixed_rule}` : ""}`,
    ),
    svg("polygon", {
      points: points([
        [tail, top],
        [shoulder, top],
        [nose, y],
        [shoulder, bottom],
        [tail, bottom],
      ]),
    }),
    svg("text.middle", { x: (tail + shoulder) / 2 + sign, y: y + 4 }, name),
  );
}
