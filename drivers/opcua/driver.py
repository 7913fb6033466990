"""The driver as the poller sees it."""

from collections.abc import Mapping, Sequence
from functools import partial

from pressledger.drivers import DeviceError, Driver, Quality, Reading
from pressledger.drivers.opcua.changes import Changes
from pressledger.drivers.opcua.settings import OpcUaAddress, OpcUaSettings


class OpcUaDriver(Driver[OpcUaSettings, OpcUaAddress]):
    settings_model = OpcUaSettings
    address_model = OpcUaAddress

    def __init__(self, settings: OpcUaSettings, points: Mapping[str, OpcUaAddress], timeout: float) -> None:
        # asyncua takes a second and 48 MiB to import, which checking a configuration should not cost.
        from pressledger.drivers.opcua.reader import Reader

        super().__init__(settings, points, timeout)
        self._changes = Changes()
        self._new_reader = partial(Reader, settings, points, timeout, self._changes)
        self._reader: Reader | None = None

    @property
    def deadline(self) -> float:
        """A secure connection takes a dozen answers. The first that is late ends it, well before this."""
        return 6 * self.timeout

    async def connect(self) -> None:
        await self._close_reader()
        self._reader = self._new_reader()
        await self._reader.open()

    async def read(self) -> Sequence[Reading]:
        if self._reader is None:
            raise DeviceError(f"{self.settings.url} is not connected")
        try:
            present = await self._present()
        except DeviceError:
            if not self._changes.has_news:
                raise
            # A valve that moved just before its server failed is still logged. The next read will raise.
            await self._close_reader()
            self._reader = self._new_reader()
            present = [Reading(point, None, Quality.NO_RESPONSE) for point in self.points]
        return self._changes.take() + present

    async def close(self) -> None:
        await self._close_reader()
        self._changes.take()

    async def _present(self) -> list[Reading]:
        readings = await self._reader.read() if self._reader else None
        if readings is None:  # a server that restarted between two polls need not cost one
            await self.connect()
            readings = await self._reader.read() if self._reader else None
        if readings is None:
            raise DeviceError(f"{self.settings.url} does not keep a session steady; see its log")
        return readings

    async def _close_reader(self) -> None:
        reader, self._reader = self._reader, None
        if reader:
            await reader.close()
