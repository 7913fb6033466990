"""The driver API. These names are public, and keep working from release to release."""

from pressledger.drivers.contract import Address, DeviceError, Driver, Quality, Reading, Settings

__all__ = ["Address", "DeviceError", "Driver", "Quality", "Reading", "Settings"]
