"""Asking a panel's JSON routes, and keeping its station alive meanwhile."""

import contextlib
import http.client
import json
import threading
import time
from urllib.parse import urlsplit

from tests.support.service import HOME_M


def url_of(served):
    return served.wait_log("listening")["url"]


def ask(url, route, body=None, headers=None):
    """The status and the JSON of the answer. With a body, it is a POST."""
    payload = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        headers = {"Content-Type": "application/json", **(headers or {})}
        connection.request("GET" if body is None else "POST", f"/api/v1/{route}", payload, headers)
        response = connection.getresponse()
        return response.status, json.load(response)


@contextlib.contextmanager
def repeating(publish):
    """Call `publish` a few times a second, so that nothing goes stale however slow the machine is."""
    done = threading.Event()

    def repeat():
        while True:
            publish()
            if done.wait(0.3):
                return

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def train_running(peer, train, distance_m, speed_kmh, **fields):
    """A down train at steady speed, for the length of a `with` block."""
    began = time.time()

    def report():
        now = time.time()
        position_m = HOME_M - distance_m + (now - began) * speed_kmh / 3.6
        peer.report(train, time=now, position_m=position_m, speed_kmh=speed_kmh, **fields)

    return repeating(report)
