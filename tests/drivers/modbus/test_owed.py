"""However an RTU unit delays, drops or refuses, data is only ever taken for the request that it answers."""

from hypothesis import given, settings
from hypothesis import strategies as st

from pressledger.drivers.modbus.owed import Owed
from pressledger.drivers.modbus.request import Request, Table

POLL = [Request(Table.HOLDING, start, size) for start, size in ((0, 2), (100, 2), (200, 1), (300, 1))]
# What happens while the master waits: to the oldest request in the unit's queue, or the wait ends.
EVENTS = st.lists(st.sampled_from(["answered", "refused", "lost", "timeout"]), min_size=30, max_size=80)


def exchanges(events):
    """Each request that got data, beside the one that the data really answered."""
    owed, queue, step, waiting = Owed(), [], 0, None
    for event in events:
        if waiting is None:
            marker = owed.marker_before(POLL[step], now=0)
            waiting = Request(*(marker or POLL[step]))  # a new object for each sending
            owed.sent(waiting, forget_at=1)
            queue.append(waiting)
        if event == "timeout" or not queue:
            step, waiting = 0, None
            continue
        source = queue.pop(0)
        if event == "lost":
            continue
        reply = b"\x83\x02" if event == "refused" else bytes([3, 2 * source.size]) + bytes(2 * source.size)
        owed.settle(reply)
        if waiting.is_answered_by(reply):
            if not marker:
                step = (step + 1) % len(POLL)
                if event == "answered":
                    yield waiting, source
            waiting = None


@settings(max_examples=300)
@given(EVENTS)
def test_data_is_never_taken_for_another_request_or_an_earlier_poll(events):
    assert all(asked is source for asked, source in exchanges(events))


def test_one_marker_is_enough_after_a_long_silence():
    events = ["lost", "timeout"] * 9 + ["answered"] * 5
    assert [asked for asked, _ in exchanges(events)] == POLL
