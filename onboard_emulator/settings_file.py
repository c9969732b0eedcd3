"""The DAU's settings as a file that may be edited while the DAU runs."""

from pathlib import Path

import structlog
from msgspec.structs import asdict

from asi.inputs.errors import InputError
from asi.inputs.text import read_text
from asi.inputs.toml import Table, convert, parse_toml
from asi.railway.line import BrakingRatio, Label, Level, SpeedLimit, TrainNumber
from onboard_emulator.dau import DauSettings

log = structlog.get_logger()


class _SettingsTable(Table, frozen=True):
    train_type: Label
    braking_ratio: BrakingRatio
    ctcs_level: Level
    max_speed_kmh: SpeedLimit | None = None
    train: TrainNumber | None = None


class SettingsFile:
    """Raises InputError if the file is bad from the start."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = read_text(path)
        self._trouble: str | None = None
        self.settings = self._parse(self._text)

    def current(self) -> DauSettings | None:
        """What the file says now. None while it is bad: the failed edit may have been about weaker brakes."""
        try:
            text = read_text(self._path)
            if text != self._text or self._trouble:
                self.settings, self._text, self._trouble = self._parse(text), text, None
                log.info("settings changed", settings=str(self.settings))
        except InputError as error:
            if str(error) != self._trouble:
                log.error("no reports until the settings are mended", cause=str(error))
            self._trouble = str(error)
            return None
        return self.settings

    def _parse(self, text: str) -> DauSettings:
        origin = str(self._path)
        return DauSettings(**asdict(convert(parse_toml(text, origin), _SettingsTable, origin)))


def check(path: Path) -> str:
    """For `asi check`."""
    return f"DAU settings: {SettingsFile(path).settings}"
