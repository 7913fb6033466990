"""The daemon's state in one line, for `systemctl status`."""

from pressledger.service.acquisition.live import Live


def status_line(live: Live) -> str:
    online = sum(device.online is True for device in live.devices.values())
    parts = [f"{online} of {len(live.devices)} devices answering"]
    if (writer := live.writer).problem:
        parts.append(f"not storing: {writer.problem}")
    if writer.set_aside:
        parts.append(f"a damaged database was set aside as {writer.set_aside}")
    if doubt := live.clock_doubt:
        parts.append(doubt)
    if live.failing:
        parts.append(f"failing: {', '.join(live.failing)}")
    if live.refused_reload:
        parts.append(f"reload refused: {live.refused_reload.reason}")
    return "; ".join(parts)
