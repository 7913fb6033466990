"""Other loggers, each set up to poll the same points into CSV files. Neither syncs to disk or computes."""

import json
import os
import shutil
from pathlib import Path

from benchmarks.devices import POINTS
from support.peers import free_port


def collectd(folder, devices):
    """The command, or None if it is not installed."""
    if not (program := shutil.which("collectd", path=f"{os.environ['PATH']}:/usr/sbin")):
        return None
    data = "".join(
        f'<Data "t{n}">\nRegisterBase {2 * n}\nRegisterType Float\nType gauge\nInstance "t{n}"\n</Data>\n'
        for n in range(POINTS)
    )
    collect = "".join(f'Collect "t{n}"\n' for n in range(POINTS))
    hosts = "".join(
        f'<Host "d{port}">\nAddress "127.0.0.1"\nPort "{port}"\nInterval 1\n'
        f'<Slave 1>\nInstance "unit"\n{collect}</Slave>\n</Host>\n'
        for port in devices.ports
    )
    (config := folder / "collectd.conf").write_text(
        f'Hostname "bench"\nFQDNLookup false\nBaseDir "{folder}"\nPIDFile "{folder}/pid"\nInterval 1\n'
        f'LoadPlugin modbus\nLoadPlugin csv\n<Plugin csv>\nDataDir "{folder}/out"\n</Plugin>\n'
        f"<Plugin modbus>\n{data}{hosts}</Plugin>\n"
    )
    return [program, "-f", "-C", config]


_TO_CSV = """
const time = Date.now(), bytes = msg.responseBuffer.buffer, lines = [];
for (let n = 0; n < %d; n++) lines.push(`${time},${msg.topic}_${n},${bytes.readFloatBE(4 * n).toFixed(1)}`);
return {payload: lines.join("\\n")};
"""


def node_red(folder, devices):
    """It needs node-red on PATH, with node-red-contrib-modbus installed beside it."""
    if not (program := shutil.which("node-red")):
        return None
    modules = Path(program).resolve().parents[1]
    if not (modules / "node-red-contrib-modbus").exists():
        return None
    flow = [
        {"id": "flow", "type": "tab"},
        {"id": "csv", "z": "flow", "type": "function", "func": _TO_CSV % POINTS, "wires": [["file"]]},
        {"id": "file", "z": "flow", "type": "file", "filename": f"{folder}/out/readings.csv"}
        | {"filenameType": "str", "appendNewline": True, "createDir": True, "overwriteFile": "false"},
    ]
    for port in devices.ports:
        flow += [
            {"id": f"client{port}", "type": "modbus-client", "clienttype": "tcp", "bufferCommands": True}
            | {"tcpHost": "127.0.0.1", "tcpPort": port, "tcpType": "DEFAULT", "unit_id": 1}
            | {"commandDelay": 1, "clientTimeout": 1000, "reconnectTimeout": 2000},
            {"id": f"read{port}", "z": "flow", "type": "modbus-read", "server": f"client{port}"}
            | {"topic": f"d{port}", "unitid": 1, "dataType": "HoldingRegister", "adr": 0}
            | {"quantity": 2 * POINTS, "rate": 1, "rateUnit": "s", "wires": [["csv"], []]},
        ]
    for node in flow:
        node |= {"x": 0, "y": 0} if "z" in node else {}  # without a place, it is taken for a setting
    (folder / "flows.json").write_text(json.dumps(flow))
    settings = {
        "uiHost": "127.0.0.1",
        "uiPort": free_port(),
        "httpAdminRoot": False,
        "telemetry": {"enabled": False},
        "externalModules": {"autoInstall": False},
    }
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)};")
    return [program, "--userDir", folder, "flows.json"]
