"""Puts what asyncua raises into words that name the cure."""

import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from asyncua import ua
from asyncua.ua.uaerrors._base import UaError, UaStatusCodeError
from cryptography.exceptions import InvalidSignature

from pressledger.drivers import DeviceError

# asyncua logs each fault that it also raises, many with a traceback. An outage is one line, the poller's.
for _name in ("asyncua.client", "asyncua.common.connection"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)

TRUST_CURE = "have the server trust this client's certificate; most list it among the rejected ones"
_LOGIN = "check username and password, or user_certificate, against the server's users"
_CROWDED = "close another client, or raise the server's limit"
_CURES = {
    "BadSecurityChecksFailed": TRUST_CURE,
    "BadCertificateUntrusted": TRUST_CURE,
    "BadCertificateInvalid": TRUST_CURE,
    "BadCertificateTimeInvalid": "set the server's clock, or renew this client's certificate",
    "BadCertificateUriInvalid": "the server expects another URI; `pressledger certificate show` gives ours",
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityTokenInvalid": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
    "BadUserSignatureInvalid": _LOGIN,
    "BadTooManySessions": _CROWDED,
    "BadMaxConnectionsReached": _CROWDED,
    "BadTcpServerTooBusy": _CROWDED,
    "BadTooManySubscriptions": _CROWDED,
    "BadServiceUnsupported": "if the server has no subscriptions, remove `subscribe`",
    "BadTcpEndpointUrlInvalid": "write url just as the server's own settings show it",
}


@contextmanager
def explained(url: str, timeout: float) -> Iterator[None]:
    try:
        yield
    except TimeoutError as error:
        raise DeviceError(
            f"no answer from {url} in {timeout:g} s; check the server and its network, or raise timeout"
        ) from error
    except UaStatusCodeError as error:
        name = ua.StatusCode(error.code).name
        raise DeviceError(f"{url} answered {name}; {_CURES.get(name, 'see its log')}") from error
    except socket.gaierror as error:
        raise DeviceError(
            f"the host of {url} was not found; check its name, or give its IP address"
        ) from error
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else "the connection was closed"
        raise DeviceError(f"{url}: {reason}; check that an OPC UA server is running there") from error
    except InvalidSignature as error:
        raise DeviceError(
            f"{url} does not hold the key of its certificate; check what is at that address"
        ) from error
    except UaError as error:
        raise DeviceError(f"{url} sent something unexpected ({error}); see its log") from error
