"""HTML and SVG from parts. Whatever is not `Markup` is escaped, so a file's text stays text."""

from collections.abc import Iterable, Sequence
from html import escape

_VOID = ("img", "meta")  # they have no end tag


class Markup(str):
    """Text that is already safe."""


Content = str | Iterable["Content"] | None


def tag(name: str, /, *content: Content, **attributes: str | float | None) -> Markup:
    """`cls` is the class attribute, and an underscore in any other stands for a hyphen."""
    spelled = "".join(
        f' {"class" if key == "cls" else key.replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{spelled}>" + ("" if name in _VOID else f"{joined(content)}</{name}>"))


def document(title: str, style: str, body: Content, *, images: bool = False) -> Markup:
    """A page that can run no script and load nothing. With `images`, it may hold some as data: URLs."""
    policy = "default-src 'none'; style-src 'unsafe-inline'" + ("; img-src data:" if images else "")
    page = tag(
        "html",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("title", title),
        tag("style", Markup(style)),
        tag("main", body),
        lang="en",
    )
    return Markup(f"<!doctype html>{page}\n")


def joined(content: Content) -> Markup:
    if isinstance(content, Markup):
        return content
    if isinstance(content, str):
        return Markup(escape(content, quote=False))
    return Markup("".join(map(joined, content or ())))


def table(headers: Sequence[str], rows: Iterable[Sequence[Content]], figures: range = range(0)) -> Markup:
    """The columns in `figures` are set to the right."""

    def row(name: str, cells: Sequence[Content]) -> Markup:
        return tag("tr", (tag(name, cell, cls="figure" if n in figures else None) for n, cell in enumerate(cells)))

    body = tag("tbody", (row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", headers)), body), cls="scroll")


def _attribute(value: str | float) -> str:
    return escape(value) if isinstance(value, str) else f"{round(value, 1):g}"
