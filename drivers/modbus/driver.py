"""Polls one Modbus unit."""

from collections.abc import Mapping, Sequence

from pressledger.drivers.contract import Driver, Reading
from pressledger.drivers.modbus.address import ModbusAddress
from pressledger.drivers.modbus.blocks import Block, heed_statuses, plan
from pressledger.drivers.modbus.request import RefusedError
from pressledger.drivers.modbus.settings import ModbusSettings

# Illegal address, illegal value (a request that is too long), and the failure that some send for either.
_WORTH_SPLITTING = (2, 3, 4)
# Seconds. Waiting behind the other units on a slow line must never count as hanging.
_QUEUEING = 600


class ModbusDriver(Driver[ModbusSettings, ModbusAddress]):
    settings_model = ModbusSettings
    address_model = ModbusAddress

    def __init__(self, settings: ModbusSettings, points: Mapping[str, ModbusAddress], timeout: float) -> None:
        from pressledger.drivers.modbus.client import Client  # checking a file should not load pymodbus

        super().__init__(settings, points, timeout)
        self._client = Client(settings, timeout)
        self._blocks = plan(points, settings)
        self._parts = sum(len(block.parts) for block in self._blocks)

    @property
    def deadline(self) -> float:
        """Only a backstop: each wait has its own timeout. Splitting can take two requests for each part."""
        return 2 * self._parts * self._client.longest_read + _QUEUEING

    async def connect(self) -> None:
        await self._client.connect()

    async def read(self) -> Sequence[Reading]:
        readings: list[Reading] = []
        blocks: list[Block] = []
        if self.settings.close_after_poll:
            await self._client.connect()
        for block in self._blocks:
            # A unit that is starting up can refuse everything, which says nothing about where to cut.
            pieces, any_answered = await self._read(block, readings)
            blocks += pieces if any_answered else [block]
        self._blocks = blocks
        if self.settings.close_after_poll:
            self._client.close()
        return readings if self._parts == len(self.points) else heed_statuses(readings)

    async def _read(self, block: Block, readings: list[Reading]) -> tuple[list[Block], bool]:
        """Adds the block's readings. Returns the pieces that it was read in, and whether any gave data."""
        try:
            readings += block.decode(await self._client.read(block.request))
        except RefusedError as refusal:
            if refusal.code not in _WORTH_SPLITTING or not block.halves:
                readings += block.refused(refusal.code)
                return [block], False
        else:
            return [block], True
        low, low_answered = await self._read(block.halves[0], readings)
        high, high_answered = await self._read(block.halves[1], readings)
        return low + high, low_answered or high_answered

    async def close(self) -> None:
        self._client.close()
