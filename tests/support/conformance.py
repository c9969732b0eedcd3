"""The conformance suites' wire in virtual time."""

import asyncio

from asi.service.mqtt import Received
from hil.conformance.bench import Heard

MOMENT_S = 0.25


class VirtualWire:
    """A device adds what it publishes with `emit`, and is given its turn by `step`."""

    def __init__(self):
        self.time = 1_797_822_000.0
        self._under_way = []

    def now(self):
        return self.time

    def emit(self, topic, payload, delay_s=0.0):
        self._under_way.append(Heard(self.time + delay_s, Received(topic, payload, False)))

    def step(self):
        pass

    async def listen(self):
        self.time += MOMENT_S
        self.step()
        arrived = [heard for heard in self._under_way if heard.at <= self.time]
        self._under_way = [heard for heard in self._under_way if heard.at > self.time]
        return arrived


def judged(bench, checks):
    """Each check's result and what it observed."""

    async def collect():
        return {v.expectation: (v.result, v.observed[0]) async for v in bench.judge(checks)}

    return asyncio.run(collect())


def not_passed(verdicts):
    return {name: verdict for name, verdict in verdicts.items() if verdict[0] != "pass"}
