"""Each kind of alarm's priority, delays and advice, and what the plant has made of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pressledger.service.plant.alarms import Alarms, Kind, KindSettings, Priority


@dataclass(frozen=True, slots=True)
class Treatment:
    priority: Priority
    on_delay: float  # seconds
    off_delay: float
    usual_action: str
    settings: KindSettings = KindSettings()  # noqa: RUF009 (it is frozen)

    def message(self, subject: str, usual: str) -> str:
        return _reworded(self.settings.message, subject, usual)

    def action(self, subject: str) -> str:
        return _reworded(self.settings.action, subject, self.usual_action)


USUAL: Mapping[Kind, Treatment] = {
    "excursion": Treatment(
        "high", 0, 150, "Bring it back inside its limit or stop the press, then enter the cause."
    ),
    "warning": Treatment("medium", 0, 150, "Correct it now, or stop the press before the average breaks."),
    "bypass": Treatment("high", 5, 3, "Close the bypass or stop the press."),
    "hood": Treatment("high", 5, 3, "Start the hood or stop the line."),
    "device": Treatment("medium", 5, 5, "Call the technician unless it comes back by itself."),
    "sensor": Treatment("medium", 15, 15, "Check the sensor and its wiring."),
    "meter_step": Treatment(
        "medium", 0, 0, "Find out what happened, and record it with `pressledger enter meter-change`."
    ),
    "meter_flat": Treatment("medium", 0, 0, "Check the meter, and that nothing flows round it."),
    "meter_coarse": Treatment(
        "low", 0, 0, "Read the total as an integer or a float64, or reset it and record the change."
    ),
    "month": Treatment(
        "medium", 0, 0, "Tell the engineer, and check the control and that every entry is in."
    ),
    "downtime": Treatment("low", 0, 0, "Mend the monitor, and import the missing readings if any exist."),
    "store": Treatment(
        "high", 3, 3, "Call the technician. Do not restart the box: what waits in memory would be lost."
    ),
    "store_set_aside": Treatment(
        "high", 0, 0, "Call the technician, to check the disk and bring the record back from a backup."
    ),
    "disk": Treatment("medium", 0, 0, "Call the technician, to free some space."),
    "clock": Treatment("high", 3, 3, "Call the technician, to check the box's clock."),
    "outbox": Treatment("low", 300, 0, "Check the network and the broker. The messages are kept."),
    "refused": Treatment("medium", 0, 60, "Tell whoever runs the broker. The message is kept."),
    "reload": Treatment("low", 0, 0, "Mend the file, run `pressledger check`, and reload."),
    "job": Treatment("medium", 90, 90, "Call the technician, to read the daemon's log."),
    "notice": Treatment("low", 120, 0, "Check the network and the URL, with `pressledger alarms test`."),
    "restated": Treatment(
        "low", 0, 0, "If the new configuration is right for that period, run `pressledger close` on it."
    ),
    "due": Treatment("low", 0, 0, "Do it and enter it; `pressledger due` lists all that is due."),
}


def treatments(alarms: Alarms) -> dict[Kind, Treatment]:
    def changed(usual: Treatment, own: KindSettings) -> Treatment:
        return replace(
            usual,
            on_delay=own.on_delay.to("s") if own.on_delay else usual.on_delay,
            off_delay=own.off_delay.to("s") if own.off_delay else usual.off_delay,
            settings=own,
        )

    return {kind: changed(usual, alarms.kinds.get(kind, usual.settings)) for kind, usual in USUAL.items()}


def _reworded(own: str | None, subject: str, usual: str) -> str:
    return usual if own is None else own.replace("{subject}", subject).replace("{usual}", usual)
