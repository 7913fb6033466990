from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pressledger.service.rules.readings import Readings
from pressledger.service.store import codec
from pressledger.service.store.compression import Malformed, compress, decompress
from pressledger.service.times import HOUR
from support.record import T0, bits

INT64 = st.integers(-(2**63), 2**63 - 1)
NOISE = np.random.default_rng(1)
TIMES = T0 + np.arange(3600) * 1000 + NOISE.integers(0, 4, 3600)
TENTHS = np.rint(NOISE.normal(15000, 3, 3600))
COUNTS = 1e6 + np.cumsum(NOISE.integers(0, 8, 3600))
SHAPES = {
    "decimal text": TENTHS / 10,
    "float32": (TENTHS / 10).astype(np.float32),
    "a scaled register": TENTHS * 0.1,
    "a register with an offset": TENTHS * 0.1 - 1500,
    "float32 turned into another unit": (TENTHS / 10).astype(np.float32).astype(float) * 1.8 + 32,
    "a scaled totalizer": COUNTS * 0.1,
    "a float32 totalizer": (COUNTS / 10).astype(np.float32),
    "an outage": np.where((np.arange(3600) // 100) % 9 == 0, np.nan, TENTHS / 10),
}


def round_trip(readings):
    return codec.decode([(T0, len(readings), False, codec.encode(readings, T0))])


@given(
    st.lists(
        st.tuples(st.integers(0, HOUR - 1), INT64, st.integers(0, 9), st.integers(0, 2**32 - 1), INT64),
        min_size=1,
    )
)
def test_any_bits_in_any_column_come_back(rows):
    time, value, quality, code, source = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    values = np.array(value).view(np.float64)
    readings = Readings.of(np.add(time, T0), values, quality, code=code, source_time=source)
    assert bits(round_trip(readings)) == bits(readings)


@given(st.sampled_from(list(SHAPES)), st.dictionaries(st.integers(0, 3599), st.floats(), max_size=5))
def test_odd_values_among_ordinary_ones_come_back(shape, odd):
    values = SHAPES[shape].astype(np.float64)
    values[list(odd)] = list(odd.values())
    readings = Readings.of(TIMES, values)
    assert bits(round_trip(readings)) == bits(readings)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_noisy_hour_takes_under_a_byte_a_reading(shape):
    assert len(codec.encode(Readings.of(TIMES, SHAPES[shape]), T0)) < 3600


@given(st.binary(max_size=200), st.integers(-1, 2**40), st.booleans())
def test_any_bytes_give_readings_or_a_clear_error(data, length, framed):
    with suppress(Malformed):
        assert len(codec.decode([(T0, length, False, compress([data]) if framed else data)])) == length


@given(st.sampled_from(list(SHAPES)), st.dictionaries(st.integers(0, 400), st.integers(0, 255), max_size=4))
def test_a_mangled_block_gives_ordered_readings_of_its_hour_or_a_clear_error(shape, changes):
    block = codec.encode(Readings.of(TIMES[:150], SHAPES[shape][:150], code=7, source_time=TIMES[:150]), T0)
    payload = bytearray(decompress(block, 10**6))
    for place, byte in changes.items():
        payload[place % len(payload)] = byte
    with suppress(Malformed):
        time = codec.decode([(T0, 150, False, compress([bytes(payload)]))]).time
        assert T0 <= time.min() <= time.max() < T0 + HOUR


def test_a_frame_that_would_swell_is_refused_unopened():
    with pytest.raises(Malformed, match="size"):
        codec.decode([(T0, 10, False, compress([bytes(10**7)]))])
