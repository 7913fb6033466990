"""Modbus over TCP, a serial line, or a serial gateway."""

from pressledger.drivers.modbus.driver import ModbusDriver

__all__ = ["ModbusDriver"]
