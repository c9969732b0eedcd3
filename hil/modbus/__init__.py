"""A Modbus TCP link to an interlocking that is a PLC. Only `client` and `server` need pymodbus."""

from importlib.util import find_spec

from asi.inputs.errors import InputError


def require_pymodbus() -> None:
    if find_spec("pymodbus") is None:
        raise InputError('Modbus needs pymodbus, an optional extra; in the project\'s folder: pip install ".[modbus]"')
