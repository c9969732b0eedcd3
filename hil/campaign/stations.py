"""Generated stations: other blocks, gradients, speeds and throats."""

import random
from itertools import accumulate
from typing import Any

import tomli_w

from asi.approach.guarded import guarded_need_m
from asi.approach.need import need_before
from asi.engine import Settings
from asi.railway.line import KMH_PER_MS, Direction
from asi.railway.rolling_stock import TrainType, load_rolling_stock
from asi.railway.station import MAX_BLOCKS, Station
from asi.railway.station_file import parse_station

DESIGN_BRAKING_RATIO = 0.75  # the weakest brakes that Shaoguan's 8 blocks cover; generated stations match it
DESIGN_SPARE_S = 25.0  # for a take-over by the CTC, on top of the building time
TRACK_M = 700

Document = dict[str, Any]


def draw_station(rng: random.Random) -> Station:
    """A double-track station whose fixed rule is sized, as today's are, for the fastest train with weak brakes."""
    low_m = rng.randrange(100_000, 3_000_000, 50)
    document: Document = {
        "version": 1,
        "line": "generated",
        "id": "generated",
        "time_zone": "Asia/Shanghai",
        "line_speed_kmh": rng.choice([160, 200, 250, 300, 350]),
        "rules": {"fixed_trigger_blocks": 1, "fixed_locking_blocks": 1, "protection_m": rng.choice([60, 110, 150])},
        "levels": {
            "2": {"transfer_s": 15.6, "build_s": 17.6, "max_speed_kmh": 300},
            "3": {"transfer_s": 26.8, "build_s": 28.8, "max_speed_kmh": 350},
        },
        "gradients": _draw_gradients(rng, low_m),
        **{key: {} for key in ("approaches", "exits", "tracks", "sections", "switches", "routes")},
    }
    _lay_out(document, rng, low_m)
    _size_fixed_rule(document, rng)
    return parse_station(tomli_w.dumps(document), "generated station")


def reach_m(station: Station, direction: Direction, train_type: TrainType, ratio: float) -> tuple[float, float]:
    """How far out a type's route may have to be locked, and ordered."""
    longest_s = max(station.switching_s(route) for route in station.routes.values())
    lock_m = order_m = 0.0
    for level in station.levels.values():
        top_kmh = min(train_type.max_speed_kmh, station.line_speed_kmh, level.max_speed_kmh)
        need = need_before(station, direction, station.approaches[direction].origin_m, train_type, level, ratio)
        need_m = guarded_need_m(need, top_kmh, top_kmh, 0.0, Settings().detection_s)
        lock_m = max(lock_m, need_m)
        order_m = max(order_m, need_m + top_kmh / KMH_PER_MS * (level.build_s + longest_s + DESIGN_SPARE_S))
    return lock_m, order_m


def _draw_gradients(rng: random.Random, low_m: int) -> list[Document]:
    if rng.random() < 0.25:
        return []
    gradients = []
    for side in (-1, 1):
        near_m = low_m + 1000 + side * 2000  # the station itself is level
        for _ in range(rng.randint(1, 4)):
            far_m = near_m + side * rng.randrange(800, 8000, 100)
            gradients.append({"from": near_m, "to": far_m, "permille": rng.randint(-12, 12)})
            near_m = far_m
    return gradients


def _lay_out(document: Document, rng: random.Random, low_m: int) -> None:
    """Each line has a ladder of switches at either end, with one track more than it has switches."""
    rungs, rung_m = rng.randint(1, 4), rng.randrange(60, 160, 10)
    high_m = low_m + 2 * rungs * rung_m + TRACK_M
    throw_s, diverging_kmh = rng.choice([6.6, 12.0, 17.5]), rng.choice([45, 80, 120])
    for direction, home_m, end_m in ((Direction.DOWN, low_m, high_m), (Direction.UP, high_m, low_m)):
        way, step_m = direction.value, direction.sign * rung_m
        for rung in range(rungs):
            for name, start_m in (
                (f"{way}-a{rung}", home_m + rung * step_m),
                (f"{way}-b{rung}", end_m - (rung + 1) * step_m),
            ):
                document["sections"][name] = {"from": start_m, "to": start_m + step_m}
                document["switches"][name] = {"section": name, "throw_s": throw_s}
        for track in range(rungs + 1):
            passed = min(track + 1, rungs)
            name = f"{way}-{track}G"
            document["tracks"][name] = {"from": home_m + passed * step_m, "to": end_m - passed * step_m}
            for side in "ab":
                sections = [f"{way}-{side}{rung}" for rung in range(passed)]
                route: Document = {"direction": way, "reverse": sections[:track], "normal": sections[track:]}
                if track:
                    route["speed_kmh"] = diverging_kmh
                if side == "a":
                    document["routes"][f"to-{name}"] = route | {"sections": [*sections, name]}
                else:
                    document["routes"][f"from-{name}"] = route | {"sections": sections[::-1], "from_track": name}
        home = {"signal": way, "signal_at": home_m, "default_route": f"to-{way}-1G"}
        document["approaches"][way] = home | {"blocks_m": [1000]}
        document["exits"][way] = {"starts_at": end_m, "blocks_m": [rng.randint(900, 1800) for _ in range(2)]}


def _size_fixed_rule(document: Document, rng: random.Random) -> None:
    draft = parse_station(tomli_w.dumps(document), "generated station")
    usual_m = rng.randint(900, 2200)
    blocks_m = {way: [round(usual_m * rng.uniform(0.75, 1.25)) for _ in range(MAX_BLOCKS)] for way in Direction}
    locking = trigger = 1
    for way in Direction:
        for train_type in load_rolling_stock().values():
            lock_m, order_m = reach_m(draft, way, train_type, DESIGN_BRAKING_RATIO)
            locking = max(locking, 1 + sum(end_m < lock_m for end_m in accumulate(blocks_m[way])))
            trigger = max(trigger, 1 + sum(end_m < order_m for end_m in accumulate(blocks_m[way])))
    document["rules"] |= {"fixed_locking_blocks": locking, "fixed_trigger_blocks": trigger}
    for way in Direction:
        document["approaches"][way.value]["blocks_m"] = blocks_m[way][: trigger + rng.randint(0, 2)]
