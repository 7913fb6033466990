"""From findings to raising and clearing, through the on and off delays. Pure: the caller brings the time."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from pressledger.service.alarms.findings import Finding, key_of
from pressledger.service.alarms.kinds import treatments
from pressledger.service.alarms.states import Alarm, AlarmChange, change_of
from pressledger.service.plant.alarms import Alarms, Kind


class Judge:
    def __init__(self, settings: Alarms) -> None:
        self.messages: dict[str, str] = {}  # what would be said now of each alarm whose condition holds
        self._treatments = treatments(settings)
        self._since: dict[str, float] = {}  # since when each condition has disagreed with its alarm

    def reconfigure(self, settings: Alarms) -> None:
        self._treatments = treatments(settings)

    def changes(
        self,
        found: Mapping[Kind, Sequence[Finding]],
        alarms: Sequence[Alarm],
        seconds: float,
        time: dt.datetime,
    ) -> list[AlarmChange]:
        """The alarms of a kind that is not in `found` stay as they are. `seconds` is monotonic."""
        changes = [
            change_of(alarm, "unshelved", time)
            for alarm in alarms
            if alarm.shelved_until and alarm.shelved_until <= time
        ]
        earlier, self._since, self.messages = self._since, {}, {}
        for kind, key, finding, alarm in self._paired(found, alarms):
            treatment = self._treatments[kind]
            if finding.wrong:
                self.messages[key] = treatment.message(finding.subject, finding.message)
                agrees = alarm is not None and finding.occurrence <= alarm.occurrence
            else:
                agrees = alarm is None or finding.wrong is None
            if agrees:
                continue
            since = self._since[key] = earlier.get(key, seconds)
            delay = treatment.on_delay if finding.wrong else treatment.off_delay
            if finding.at_once or seconds - since >= delay:
                del self._since[key]
                changes.append(self._change(kind, finding, alarm, time))
        return changes

    def _paired(
        self, found: Mapping[Kind, Sequence[Finding]], alarms: Sequence[Alarm]
    ) -> Iterator[tuple[Kind, str, Finding, Alarm | None]]:
        """Each finding with its active alarm, and each other active alarm with an all-clear."""
        active: dict[str, dict[str, Alarm]] = {}
        for alarm in alarms:
            if not alarm.cleared:
                active.setdefault(alarm.kind, {})[alarm.subject] = alarm
        for kind, findings in found.items():
            if not findings and kind not in active:
                continue
            unmentioned, enabled = active.get(kind, {}), self._treatments[kind].settings.enabled
            for finding in findings if enabled else ():
                yield kind, key_of(kind, finding.subject), finding, unmentioned.pop(finding.subject, None)
            for subject, alarm in unmentioned.items():
                why = f"No longer so: {alarm.message}" if enabled else "This kind of alarm is turned off."
                yield kind, alarm.key, Finding(subject, False, why, at_once=not enabled), alarm

    def _change(self, kind: Kind, finding: Finding, alarm: Alarm | None, time: dt.datetime) -> AlarmChange:
        if alarm and not finding.wrong:
            return change_of(alarm, "cleared", time, message=finding.message)
        treatment, key = self._treatments[kind], key_of(kind, finding.subject)
        return AlarmChange(
            alarm=key,
            kind=kind,
            subject=finding.subject,
            change="raised",
            priority=treatment.settings.priority or finding.priority or treatment.priority,
            time=time,
            message=self.messages[key],
            action=treatment.action(finding.subject),
            occurrence=finding.occurrence,
        )
