"""The protocol's documents, generated from the message types: `make docs`."""

import json
import re
from pathlib import Path

from tools.protocol_docs.specifications import asyncapi, openapi
from tools.protocol_docs.tables import tables

DOCS = Path(__file__).parents[2] / "docs"

_GENERATED = re.compile(r"(<!-- make docs: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def documents() -> dict[Path, str]:
    """What each file should hold. In the manual's page, only what stands between the markers is generated."""
    page, unused = DOCS / "protocol.md", tables()
    text = _GENERATED.sub(lambda found: f"{found[1]}\n{unused.pop(found[2])}\n\n{found[3]}", page.read_text("utf-8"))
    if unused:
        raise ValueError(f"{page} has no marker for {', '.join(unused)}")
    return {
        page: text,
        DOCS / "asyncapi.json": json.dumps(asyncapi(), indent=2) + "\n",
        DOCS / "openapi.json": json.dumps(openapi(), indent=2) + "\n",
    }
