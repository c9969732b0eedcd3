// The train table, the route queue and the alarms.

import { html } from "./dom.js";
import { NONE, arrow, duration, km, number } from "./format.js";
import { nextRoute } from "./station.js";

const QUEUE_ORDER = ["queued", "cancelling", "ordered", "setting", "waiting"];

const COLUMNS = [
  ["th", "Train"],
  ["th.number", "Speed", "km/h"],
  ["th.number", "Distance", "km"],
  ["th.number", "CTCS", "level"],
  ["th.number", "Braking", "ratio"],
  ["th.number", "Report", "age"],
  ["th.number", "Lock", "blocks · km"],
  ["th.number", "Trigger", "in"],
  ["th", "Route"],
];

const nothing = (text) => html("p.nothing", {}, text);
const badge = (look, text, title) => html("span.badge", { "data-look": look, title }, text);
const trainButton = (train) => html("button.train", { "data-select": train, title: train }, train);

export function trainTable({ station, state, selected }) {
  if (!state.view.trains.length)
    return nothing(`No train is near. Reports are heard on asi/v1/${station.line}/train/+/telemetry.`);
  const heads = COLUMNS.map(([cell, name, unit]) => html(cell, { scope: "col" }, name, html("small", {}, unit)));
  const rows = state.view.trains.map((train) => trainRow(station, train, train.train === selected));
  return html("table", {}, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows));
}

function trainRow(station, train, isSelected) {
  const { report, report_age_s: ageS } = train;
  const route = nextRoute(train);
  const approaching = train.stage === "approaching";
  const figure = (text, doubtful) => html(doubtful ? "td.number.loss" : "td.number", {}, text);
  return html(
    isSelected ? "tr.selected" : "tr",
    { "data-select": train.train },
    html(
      "td",
      {},
      html("span.muted", { title: train.direction }, arrow(train.direction), " "),
      trainButton(train.train),
    ),
    figure(number(report?.speed_kmh)),
    approaching ? figure(km(train.distance_m)) : html("td.number.muted", {}, train.stage.replace("_", " ")),
    figure(number(report?.ctcs_level)),
    figure(number(report?.braking_ratio, 2), report?.braking_ratio < 1),
    figure(
      ageS !== null && ageS < 10 ? `${number(Math.max(ageS, 0), 1)} s` : duration(ageS),
      ageS > station.max_report_age_s,
    ),
    figure(approaching ? `${train.lock_blocks} · ${km(train.lock_m)}` : NONE),
    figure(duration(route?.due_in_s)),
    html(
      "td",
      {},
      route ? [route.route, " ", badge(route.state, route.state, route.cause ?? route.reason)] : NONE,
      train.held && [" ", badge("queued", "on hold")],
      train.fixed_rule && [" ", badge("queued", "fixed rule", train.fixed_rule)],
    ),
  );
}

/** Routes that are not yet set: those that are held up first, then by the time to their trigger. */
export function routeQueue({ state }) {
  const rank = ({ route }) => QUEUE_ORDER.indexOf(route.state);
  const dueInS = ({ route }) => route.due_in_s ?? Number.MAX_VALUE;
  const pending = state.view.trains
    .flatMap((train) => train.routes.map((route) => ({ train, route })))
    .filter((each) => rank(each) >= 0 && (each.route.state !== "waiting" || each.route === nextRoute(each.train)))
    .sort((a, b) => rank(a) - rank(b) || dueInS(a) - dueInS(b));
  if (!pending.length) return nothing("No route is waiting.");
  return html(
    "ul.rows",
    {},
    pending.map(({ train, route }) =>
      html(
        "li",
        {},
        trainButton(train.train),
        ` ${route.route} `,
        html(route.cause ? "span.loss" : "span.muted", {}, causeOf(route)),
      ),
    ),
  );
}

function causeOf({ state, cause, due_in_s: dueInS }) {
  if (cause) return `waits: ${cause}`;
  if (state === "waiting") return dueInS === null ? "not yet due" : `due in ${duration(dueInS)}`;
  return state;
}

export function alarmList({ state, clock }) {
  if (!state.view.alarms.length) return nothing("No alarm stands.");
  return html(
    "ul.rows",
    {},
    state.view.alarms.map(({ time, code, train, text }) =>
      html(
        "li.alarm",
        { title: code },
        html("span.muted", {}, clock(time)),
        " ",
        train !== null && [trainButton(train), " "],
        text,
      ),
    ),
  );
}
