"""The station's web page, and the JSON routes behind it."""

from asi.panel.access import Access, read_token
from asi.panel.app import mount

__all__ = ["Access", "mount", "read_token"]
