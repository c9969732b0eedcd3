"""Writing a result to a file."""

import os
from pathlib import Path

from asi.inputs.errors import InputError


def write_file(path: Path, data: bytes) -> None:
    """All or nothing, so that a failure leaves an earlier file as it was."""
    draft = path.parent / f".{path.name}.{os.getpid()}"
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):  # a rename would replace the link or device
            path.write_bytes(data)
        else:
            draft.write_bytes(data)
            draft.replace(path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
