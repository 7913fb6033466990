"""The floor: a bare pymodbus loop that polls, decodes and keeps nothing. `floor.py FIRST_PORT DEVICES`."""

import asyncio
import sys
import time
from itertools import count

from pymodbus.client import AsyncModbusTcpClient


async def poll(port):
    client = AsyncModbusTcpClient("127.0.0.1", port=port)
    await client.connect()
    for second in count(int(time.monotonic()) + 1):
        await asyncio.sleep(second - time.monotonic())
        reply = await client.read_holding_registers(0, count=100, device_id=1)
        client.convert_from_registers(reply.registers, client.DATATYPE.FLOAT32)


async def main(first, devices):
    await asyncio.gather(*map(poll, range(first, first + devices)))


if __name__ == "__main__":
    asyncio.run(main(*map(int, sys.argv[1:])))
