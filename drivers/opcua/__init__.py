"""Reads an OPC UA server. Importing this does not import asyncua."""

from pressledger.drivers.opcua.driver import OpcUaDriver
from pressledger.drivers.opcua.settings import OpcUaAddress, OpcUaSettings

__all__ = ["OpcUaAddress", "OpcUaDriver", "OpcUaSettings"]
