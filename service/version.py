"""The program's version, which every closed balance records."""

from importlib.metadata import version

VERSION = version("pressledger")
