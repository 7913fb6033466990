"""Turns an OPC UA value, with its status and timestamp, into a reading."""

import math

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from pressledger.drivers import Quality, Reading

_BAD = 0x8000_0000
_UNCERTAIN = 0x4000_0000
_WITHOUT_FLAGS = 0xFFFF_0000
# Any other Bad status is taken for a fault of the instrument.
_QUALITIES = {
    StatusCodes.BadNodeIdUnknown: Quality.REFUSED,
    StatusCodes.BadNodeIdInvalid: Quality.REFUSED,
    StatusCodes.BadAttributeIdInvalid: Quality.REFUSED,
    StatusCodes.BadNotReadable: Quality.REFUSED,
    StatusCodes.BadUserAccessDenied: Quality.REFUSED,
    StatusCodes.BadSecurityModeInsufficient: Quality.REFUSED,
    StatusCodes.BadNoCommunication: Quality.NO_RESPONSE,
    StatusCodes.BadCommunicationError: Quality.NO_RESPONSE,
    StatusCodes.BadNotConnected: Quality.NO_RESPONSE,
    StatusCodes.BadTimeout: Quality.NO_RESPONSE,
    StatusCodes.BadWaitingForInitialData: Quality.NO_RESPONSE,
    StatusCodes.BadOutOfRange: Quality.OUT_OF_RANGE,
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
    return Reading(point, None, Quality.REFUSED, StatusCodes.BadNodeIdUnknown)
