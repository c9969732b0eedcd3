"""The Compose lab without containers: its commands and files, with host names changed to loopback ports."""

import contextlib
import json
import math
import re
import shlex
import shutil
import subprocess
import urllib.parse
import urllib.request

import pytest
import yaml

from tests.support.programs import BIN, ROOT, free_port, listening, require, running, wait_for

DEPLOY = ROOT / "deploy"
ALERTS = [rule["expr"] for rule in yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]]
DASHBOARD = json.loads((DEPLOY / "grafana/asi.json").read_text())


class Prometheus:
    def __init__(self, port, target):
        self.port, self.target = port, target

    def values(self, query):
        for variable, value in {"$instance": self.target, "$__rate_interval": "5m", "$__range": "15m"}.items():
            query = query.replace(variable, value)
        url = f"http://127.0.0.1:{self.port}/api/v1/query?{urllib.parse.urlencode({'query': query})}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30) as response:
            return [float(series["value"][1]) for series in json.load(response)["data"]["result"]]

    def has(self, query):
        with contextlib.suppress(OSError):  # it is still starting
            return self.values(query)


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory, services):
    folder, mqtt, http, port = tmp_path_factory.mktemp("compose"), free_port(), free_port(), free_port()
    here = {
        "listener 1883 0.0.0.0": f"listener {mqtt} 127.0.0.1",
        "mosquitto:1883": f"127.0.0.1:{mqtt}",
        "0.0.0.0:8080": f"127.0.0.1:{http}",
        "asi:8080": f"127.0.0.1:{http}",
        "--data /data": f"--data {shlex.quote(str(folder / 'data'))}",
        "scrape_interval: 5s": "scrape_interval: 1s",
    }

    def local(text):
        return re.sub("|".join(map(re.escape, here)), lambda found: here[found[0]], text)

    def start(*command):
        stack.enter_context(running(*command, cwd=folder, stderr=subprocess.DEVNULL))

    def start_service(name):
        program, *arguments = shlex.split(local(services[name]["command"]))
        start(BIN / program, *arguments)

    for name in ("mosquitto/compose.conf", "prometheus/prometheus.yml"):
        (folder / (DEPLOY / name).name).write_text(local((DEPLOY / name).read_text()))
    shutil.copy(DEPLOY / "prometheus/alerts.yml", folder)
    prometheus = Prometheus(port, f"127.0.0.1:{http}")
    with contextlib.ExitStack() as stack:
        start(require("prometheus"), "--config.file=prometheus.yml", f"--web.listen-address=127.0.0.1:{port}",
              "--storage.tsdb.path=tsdb")  # fmt: skip
        start(require("mosquitto"), "-c", "compose.conf")
        wait_for(lambda: listening(mqtt), "Mosquitto")
        start_service("asi")
        start_service("station")
        wait_for(lambda: prometheus.has("up == 1"), "a scrape before the first train, for counters to rise from")
        start_service("trains")
        wait_for(lambda: prometheus.has("asi_route_slack_seconds_count > 0"), "the first route")
        wait_for(lambda: prometheus.has('asi_acks_total{result="accepted"} > 0'), "the station's answer")
        yield prometheus


def test_every_query_of_the_dashboard_returns_data(prometheus):
    queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
    answers = {query: prometheus.values(query) for query in queries}
    assert len(answers) >= len(DASHBOARD["panels"]) > 0
    assert not {query: values for query, values in answers.items() if not (values and all(map(math.isfinite, values)))}

    metric, label = re.fullmatch(r"label_values\((.*), (.*)\)", DASHBOARD["templating"]["list"][1]["query"]).groups()
    assert prometheus.values(f'{metric}{{{label}="$instance"}}') == [1]


def test_every_series_that_an_alert_reads_exists(prometheus):
    selectors = {found for rule in ALERTS for found in re.findall(r"\b(?:asi_\w+|process_\w+|up)(?:{.*?})?", rule)}
    assert len(selectors) >= len(ALERTS)
    assert [selector for selector in selectors if not prometheus.values(selector)] == []
