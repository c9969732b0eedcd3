"""Charts drawn with Matplotlib."""

import io
import warnings
from typing import Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from asi.studies.result import Chart, Graph, Series, Timeline

# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MAX_LEGEND_ENTRIES = 16


def render(chart: Chart, kind: Literal["png", "svg"]) -> bytes:
    """The same chart gives the same bytes."""
    with (
        warnings.catch_warnings(),
        matplotlib.rc_context(
            {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": chart.name, "font.size": 9}
        ),
    ):
        # In a report the browser supplies the glyphs that Matplotlib's font lacks.
        warnings.filterwarnings("ignore" if kind == "svg" else "once", "Glyph .* missing")
        height = max(3.0, 1.4 + 0.24 * len(chart.lanes)) if isinstance(chart, Timeline) else 4.4
        figure = Figure(figsize=(9, height), layout="constrained")
        axes = figure.subplots()
        axes.set_title(chart.title, loc="left", fontweight="bold")
        axes.set_xlabel(chart.x_label)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6")
        axes.set_axisbelow(True)
        if isinstance(chart, Graph):
            _draw_graph(axes, chart)
        else:
            _draw_timeline(axes, chart)
        image = io.BytesIO()
        figure.savefig(image, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return image.getvalue()


def _colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def _draw_graph(axes: Axes, graph: Graph) -> None:
    for low, high in graph.x_bands:
        axes.axvspan(low, high, color="#f3e3c3", zorder=0)
    for low, high in graph.y_bands:
        axes.axhspan(low, high, color="#f3e3c3", zorder=0)
    bars = [series for series in graph.series if series.style == "bars"]
    for number, series in enumerate(graph.series):
        _draw_series(axes, series, _colour(number), bars)
    axes.set_ylabel(graph.y_label)
    if graph.x_names:
        crowded = sum(map(len, graph.x_names)) > 80
        axes.set_xticks(range(len(graph.x_names)), graph.x_names, rotation=90 if crowded else 0)
    if 1 < len(graph.series) <= _MAX_LEGEND_ENTRIES:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_series(axes: Axes, series: Series, colour: str, bars: list[Series]) -> None:
    x, y = np.array(series.x, dtype=float), np.array(series.y, dtype=float)
    if series.style == "bars":
        width = 0.8 / len(bars)
        x += (bars.index(series) - (len(bars) - 1) / 2) * width
        axes.bar(x, y, width, yerr=series.spread, color=colour, label=series.label, capsize=2)
    elif series.spread is not None:
        axes.errorbar(x, y, series.spread, color=colour, label=series.label, marker="o", markersize=3, capsize=2)
    else:
        style = "--" if series.style == "dashed" else "-"
        axes.plot(x, y, style, color=colour, label=series.label, linewidth=1.4)


def _draw_timeline(axes: Axes, timeline: Timeline) -> None:
    groups = list(dict.fromkeys(span.group for span in timeline.spans))
    for span in timeline.spans:
        lane, colour = timeline.lanes.index(span.lane), _colour(groups.index(span.group))
        axes.barh(lane, span.end - span.start, 0.72, span.start, color=colour, edgecolor="white", linewidth=0.4)
        axes.text((span.start + span.end) / 2, lane, span.label, ha="center", va="center", color="white", size=6)
    axes.set_yticks(range(len(timeline.lanes)), timeline.lanes)
    axes.set_ylim(len(timeline.lanes) - 0.4, -0.6)
    keys = [Patch(color=_colour(number), label=group) for number, group in enumerate(groups)]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
