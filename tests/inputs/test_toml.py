import re
from datetime import time
from typing import Annotated, Literal

import pytest
from msgspec import Meta

from asi.inputs.errors import InputError
from asi.inputs.toml import Table, load_toml


class Track(Table, frozen=True):
    length_m: Annotated[float, Meta(gt=0)]
    end: Literal["buffer", "open"] | None = None


class Yard(Table, frozen=True):
    name: str
    tracks: dict[str, Track] = {}
    sidings: tuple[Track, ...] = ()
    opens: time | None = None
    levels: dict[int, str] = {}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "gb18030"])
def test_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "yard.toml").write_bytes('version = 1\r\nname = "韶关"\r\n'.encode(encoding))
    assert load_toml(tmp_path / "yard.toml", Yard) == Yard("韶关")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tracks = { A = { length_m = 1 }, B = { length_m = 0 } }", "tracks.B.length_m: expected a number > 0"),
        ("sidings = [{ length_m = 1 }, {}]", "sidings[2]: missing key 'length_m'"),
        ("sidings = [{ length_m = inf }]", "sidings[1].length_m: expected a finite number"),
        ("trcks = {}", "unknown key 'trcks'; did you mean 'tracks'?"),
        (
            "sidings = [{ length_m = 1, end = 'ramp' }]",
            "sidings[1].end: unknown value 'ramp'; choose from buffer, open",
        ),
        (
            "sidings = [{ length_m = 1 }，]",
            "not valid TOML: Unclosed array (at line 2, column 28); that is a fullwidth",
        ),
        (
            "[tracks.1道]",
            "not valid TOML: Expected ']' at the end of a table declaration (at line 2, column 10); put the",
        ),
        ("opens = '08:10'", "opens: expected a time of day with its seconds"),
        ("levels.C2 = 'x'", "levels: as a key, expected a whole number"),
        ("version = 2", "version: this release reads format version 1, not 2"),
        ("tracks = ", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_key(tmp_path, text, message):
    (tmp_path / "yard.toml").write_text(f'name = "yard"\n{text}')
    with pytest.raises(InputError, match=re.escape(f"yard.toml: {message}")):
        load_toml(tmp_path / "yard.toml", Yard)
