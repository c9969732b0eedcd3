"""The mock PLC on a TCP port."""

import logging
from collections.abc import Callable

import structlog
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from asi.inputs.errors import InputError
from asi.service.address import Address
from hil.modbus.mock_plc import MockPlc
from hil.modbus.tables import to_bytes, to_words

_ANY_UNIT = 0
_FUNCTIONS = (3, 6, 16)  # read holding registers, write one, write several

log = structlog.get_logger()


async def serve(plc: MockPlc, address: Address, now: Callable[[], float]) -> None:
    """Until cancelled."""

    async def access(
        function: int, _: int, start: int, count: int, registers: list[int], values: list[int] | list[bool] | None
    ) -> ExcCodes | None:
        if function not in _FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        if values:
            return None if plc.write(start, to_bytes(values), now()) else ExcCodes.ILLEGAL_ADDRESS
        registers[start : start + count] = to_words(plc.read(start, count, now()))
        return None

    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    memory = SimData(0, count=plc.layout.describer.end, datatype=DataType.REGISTERS)
    server = ModbusTcpServer(SimDevice(_ANY_UNIT, memory, action=access), address=(address.host, address.port))
    if not await server.listen():
        raise InputError(f"--modbus: cannot listen on {address}: it is in use, privileged, or not this machine's")
    log.info("serving Modbus", address=str(address))
    if not address.is_loopback:
        log.warning("Modbus has no authentication: whoever reaches this port can set routes")
    try:
        await server.serving
    finally:
        server.close()
