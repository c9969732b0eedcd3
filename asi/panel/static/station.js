// Questions about the station and its trains that several parts of the page ask.

const INDICATION_FRESH_S = 6; // three missed

export const signOf = (direction) => (direction === "down" ? 1 : -1);

/** The station's facts, with look-ups. Names come from users' files, so they are keys of Maps. */
export function surveyed(facts) {
  const { sections, lines } = facts.layout;
  const withFixedRule = (line) => ({
    ...line,
    fixedLockM: lengthM(line, facts.fixed_locking_blocks),
    fixedTriggerM: lengthM(line, facts.fixed_trigger_blocks),
  });
  return {
    ...facts,
    routes: new Map(Object.entries(facts.routes)),
    sections: new Map(sections.map((section) => [section.name, section])),
    tracks: sections.filter((section) => section.is_track).sort((a, b) => a.row - b.row),
    approaches: new Map(lines.filter((line) => line.inbound).map((line) => [line.direction, withFixedRule(line)])),
  };
}

const lengthM = (line, blocks) => Math.abs(line.bounds_m[blocks] - line.bounds_m[0]);

/** The km post at a distance in front of an approach's home signal. */
export const postBefore = (approach, distanceM) => approach.bounds_m[0] - signOf(approach.direction) * distanceM;

/** The tracks to which a route leads in this direction. */
export function tracksFor(station, direction) {
  const routes = [...station.routes.values()].filter((route) => route.receiving && route.direction === direction);
  return routes.map((route) => route.track);
}

/** Whether every train must stop and turn back. */
export function isTerminus({ layout, approaches }) {
  return !layout.lines.some((line) => !line.inbound && approaches.has(line.direction));
}

export const nextRoute = (train) => train.routes.find((route) => route.state !== "passed");

/** The interlocking's state, or null if it is too old to be shown as true. */
export function freshIndication({ indication, time }) {
  return indication && time - indication.time <= INDICATION_FRESH_S ? indication : null;
}

/** The value at `x` of a line through (x, y) points, level beyond its ends. */
export function interpolate(pairs, x) {
  const after = pairs.findIndex((pair) => pair[0] > x);
  if (after <= 0) return pairs.at(after)[1];
  const [[x0, y0], [x1, y1]] = [pairs[after - 1], pairs[after]];
  return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}
