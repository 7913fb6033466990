"""Turns an OPC UA value, with its status and timestamp, into a reading."""

import math

from asyncua import ua

from pressledger.drivers import Quality, Reading

_CODES = ua.StatusCodes
_BAD = 0x8000_0000
_UNCERTAIN = 0x4000_0000
_WITHOUT_FLAGS = 0xFFFF_0000
# Any other Bad status is taken for a fault of the instrument.
_QUALITIES = {
    _CODES.BadNodeIdUnknown: Quality.REFUSED,
    _CODES.BadNodeIdInvalid: Quality.REFUSED,
    _CODES.BadAttributeIdInvalid: Quality.REFUSED,
    _CODES.BadNotReadable: Quality.REFUSED,
    _CODES.BadUserAccessDenied: Quality.REFUSED,
    _CODES.BadSecurityModeInsufficient: Quality.REFUSED,
    _CODES.BadNoCommunication: Quality.NO_RESPONSE,
    _CODES.BadCommunicationError: Quality.NO_RESPONSE,
    _CODES.BadNotConnected: Quality.NO_RESPONSE,
    _CODES.BadTimeout: Quality.NO_RESPONSE,
    _CODES.BadWaitingForInitialData: Quality.NO_RESPONSE,
    _CODES.BadOutOfRange: Quality.OUT_OF_RANGE,
}


def to_reading(point: str, answer: ua.DataValue) -> Reading:
    code = answer.StatusCode.value if answer.StatusCode else 0
    stamp = answer.SourceTimestamp
    source_time = stamp.timestamp() if stamp and 1601 < stamp.year < 9999 else None  # the ends mean "none"
    value = answer.Value.Value if answer.Value else None
    if code & _BAD:
        quality = _QUALITIES.get(code & _WITHOUT_FLAGS, Quality.SENSOR_FAULT)
    elif code & _UNCERTAIN:
        quality = Quality.UNCERTAIN
    elif isinstance(value, int | float) and math.isfinite(value):
        return Reading(point, float(value), Quality.GOOD, code, source_time)
    else:
        quality = Quality.NOT_A_NUMBER
    return Reading(point, None, quality, code, source_time)


def missing(point: str) -> Reading:
    """What the server would say of a node in a namespace that it does not have."""
    return Reading(point, None, Quality.REFUSED, _CODES.BadNodeIdUnknown)
