from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pressledger.simulators.faults import KINDS, Fault, FaultError
from pressledger.simulators.phrases import parse_fault

NOW = 10_000_000


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("bypass tape", Fault("bypass", "tape", NOW)),
        ("Burner  1400 at -30m for 2 h", Fault("burner", None, NOW - 1_800_000, NOW + 5_400_000, 1400)),
        ("late ink_room 2.5 for 10s", Fault("late", "ink_room", NOW, NOW + 10_000, 2.5)),
        ("down at +1min", Fault("down", None, NOW + 60_000)),
    ],
)
def test_a_phrase_names_a_fault(text, fault):
    assert parse_fault(text, NOW) == fault


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("fire", "choose from overtime, burner"),
        ("bypass p1", "choose from tape, pack"),
        ("bypass tape 3", "takes no value"),
        ("burner 9000", "from 0 to 1,520"),
        ("reset p1_ink for 5s", "leave out `for`"),
        ("burner at -99999999d", "within ten years"),
        ("burner yesterday at noon", "write KIND"),
    ],
)
def test_a_wrong_phrase_is_told_its_cure(text, cure):
    with pytest.raises(FaultError, match=cure):
        parse_fault(text, NOW)


@given(st.lists(st.sampled_from([*KINDS, "tape", "at", "for", "-1h", "5s", "12"]) | st.text(), max_size=6))
def test_any_words_give_a_fault_or_a_clear_error(words):
    with suppress(FaultError):
        assert parse_fault(" ".join(words), NOW).kind in KINDS
