"""One self-contained HTML page: findings, charts, tables, and the case that gave them."""

from base64 import b64encode
from html import escape

from asi import __version__
from asi.studies.catalogue import Study
from asi.studies.plots import render
from asi.studies.result import Chart, Result, Sheet
from asi.studies.tables import all_sheets, cells, headings, text_columns

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { font-size: 1.6rem; margin-bottom: 0 } .about { color: #5b6675; margin-top: .2rem }
img { width: 100%; margin: .6rem 0 } summary { font-weight: 600; cursor: pointer; margin-top: 1.2rem }
details > div, pre { overflow-x: auto } pre { background: #f5f6f8; padding: 1rem; font-size: 13px }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; margin-top: .4rem }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #e2e5ea } th { vertical-align: bottom }
.text { text-align: left }
"""


def report(study: Study, result: Result, case_text: str, seed: int) -> str:
    about = f"Method of {study.paper}. {f'Seed {seed}. ' if study.random else ''}ASi {__version__}, a lab prototype."
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(study.title)}</title><style>{_STYLE}</style>",
            f'<h1>{escape(study.title)}</h1><p class="about">{escape(about)}</p>',
            f"<ul>{''.join(f'<li>{escape(finding)}</li>' for finding in result.findings)}</ul>",
            "<h2>Charts</h2>",
            *map(_image, result.charts),
            "<h2>Tables</h2>",
            *map(_table, all_sheets(result)),
            f"<details><summary>The case file</summary><pre>{escape(case_text)}</pre></details></html>\n",
        ]
    )


def _image(chart: Chart) -> str:
    return (
        f'<img alt="{escape(chart.title)}" src="data:image/svg+xml;base64,{b64encode(render(chart, "svg")).decode()}">'
    )


def _table(sheet: Sheet) -> str:
    classes = [' class="text"' if text else "" for text in text_columns(sheet)]

    def row(tag: str, values: list[str]) -> str:
        pairs = zip(classes, values, strict=True)
        return f"<tr>{''.join(f'<{tag}{css}>{escape(value)}</{tag}>' for css, value in pairs)}</tr>"

    body = row("th", headings(sheet)) + "\n".join(row("td", values) for values in cells(sheet))
    return (
        f"<details{'' if sheet.detail else ' open'}><summary>{escape(sheet.title)}</summary>"
        f"<div><table>{body}</table></div></details>"
    )
