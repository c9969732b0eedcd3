"""The referee judges a run from the trains' true motion. It shares no mathematics with the ASi."""

from hil.referee.findings import Cause, Finding, Passage, Verdict
from hil.referee.referee import Referee

__all__ = ["Cause", "Finding", "Passage", "Referee", "Verdict"]
