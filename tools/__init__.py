"""For those who work on ASi. Not part of the installed package."""
