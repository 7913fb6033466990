"""What a Modbus URL names: a socket or a serial port."""

from dataclasses import dataclass
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

_FORMS = "write tcp://HOST:502, rtu+tcp://HOST:PORT or rtu:///dev/ttyUSB0?baud=19200&parity=E"


@dataclass(frozen=True)
class Socket:
    host: str
    port: int
    rtu: bool

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class SerialPort:
    path: str
    baud: int
    parity: str
    stop_bits: int
    rtu = True

    def __str__(self) -> str:
        return self.path


Endpoint = Socket | SerialPort


def parse_url(url: str) -> Endpoint:
    try:
        parts = urlsplit(url)
        port = parts.port
        host = (parts.hostname or "").encode("idna").decode()
    except ValueError:
        raise ValueError(f"the host or port is not valid; {_FORMS}") from None
    if url.isprintable() and not parts.fragment:
        if parts.scheme == "rtu" and not parts.netloc and parts.path.startswith("/"):
            return _serial_port(parts)
        if host and port != 0 and "@" not in parts.netloc and parts.path in ("", "/") and not parts.query:
            if parts.scheme == "tcp":
                return Socket(host, port or 502, rtu=False)
            if parts.scheme == "rtu+tcp" and port:
                return Socket(host, port, rtu=True)
    raise ValueError(f"not a Modbus URL; {_FORMS}")


def _serial_port(parts: SplitResult) -> SerialPort:
    # The defaults of the Modbus serial line specification.
    options = {"baud": "19200", "parity": "E", "stop_bits": "1"}
    for key, value in parse_qsl(parts.query, keep_blank_values=True):
        if key not in options:
            raise ValueError(f"no serial option {key!r}; choose from {', '.join(options)}")
        options[key] = value.upper()
    if not (options["baud"].isdecimal() and 50 <= int(options["baud"]) <= 4_000_000):
        raise ValueError("baud must be a speed such as 9600 or 19200")
    if options["parity"] not in ("N", "E", "O"):
        raise ValueError("parity must be N, E or O")
    if options["stop_bits"] not in ("1", "2"):
        raise ValueError("stop_bits must be 1 or 2")
    return SerialPort(unquote(parts.path), int(options["baud"]), options["parity"], int(options["stop_bits"]))
