"""Holds a server to the configured security. Nothing here ever settles for less."""

from collections.abc import Sequence

from asyncua import ua
from asyncua.crypto import security_policies
from cryptography import x509

from pressledger.drivers import DeviceError
from pressledger.drivers.opcua.certificates import Credentials, fingerprint, first_of_chain
from pressledger.drivers.opcua.settings import OpcUaSettings

_MODES = {
    "sign-and-encrypt": ua.MessageSecurityMode.SignAndEncrypt,
    "sign": ua.MessageSecurityMode.Sign,
    "none": ua.MessageSecurityMode.None_,
}
# Strongest first. Basic128Rsa15 and Basic256 rest on SHA-1, and the standard has withdrawn them.
_POLICIES = {
    policy.URI: policy
    for policy in (
        security_policies.SecurityPolicyAes256Sha256RsaPss,
        security_policies.SecurityPolicyBasic256Sha256,
        security_policies.SecurityPolicyAes128Sha256RsaOaep,
    )
}
_NO_POLICY = security_policies.SecurityPolicyNone.URI
_LOGINS = {
    ua.UserTokenType.Anonymous: "anonymous login",
    ua.UserTokenType.UserName: "username and password",
    ua.UserTokenType.Certificate: "user_certificate",
}


def choose_endpoint(
    settings: OpcUaSettings, endpoints: Sequence[ua.EndpointDescription]
) -> ua.EndpointDescription:
    usable = [endpoint for endpoint in endpoints if (endpoint.EndpointUrl or "").startswith("opc.tcp")]
    for uri in [_NO_POLICY] if settings.security == "none" else _POLICIES:
        for endpoint in usable:
            if (endpoint.SecurityMode, endpoint.SecurityPolicyUri) == (_MODES[settings.security], uri):
                return endpoint
    modes = {mode: word for word, mode in _MODES.items()}
    offers = {f"{modes.get(each.SecurityMode)} ({_short(each.SecurityPolicyUri)})" for each in usable}
    policy = "" if settings.security == "none" else f" with any of {', '.join(map(_short, _POLICIES))}"
    raise DeviceError(
        f'{settings.url} does not offer security = "{settings.security}"{policy}. It offers '
        f"{', '.join(sorted(offers)) or 'nothing'}; enable it on the server, or change security"
    )


def certificate_of(settings: OpcUaSettings, endpoint: ua.EndpointDescription) -> x509.Certificate:
    try:
        return first_of_chain(endpoint.ServerCertificate or b"")
    except ValueError:
        raise DeviceError(
            f"{settings.url} shows no readable certificate; make a new one on the server"
        ) from None


def channel_policy(
    settings: OpcUaSettings, credentials: Credentials, endpoint: ua.EndpointDescription
) -> security_policies.SecurityPolicy:
    """Keyed to the trusted certificate, so only the holder of its key can take part."""
    client, trusted = credentials.client, credentials.server
    if client is None or trusted is None:
        return security_policies.SecurityPolicyNone()  # type: ignore[no-untyped-call]
    if (shown := certificate_of(settings, endpoint)) != trusted:
        raise DeviceError(
            f"{settings.url} shows certificate {fingerprint(shown)}, not the trusted {fingerprint(trusted)}; "
            "if it was renewed, run `pressledger certificate trust DEVICE`"
        )
    policy = _POLICIES[endpoint.SecurityPolicyUri or ""]
    return policy(trusted, client.certificate, client.key, endpoint.SecurityMode)


def check_login(settings: OpcUaSettings, endpoint: ua.EndpointDescription) -> None:
    """Give it the endpoint as the session describes it: that is the one that asyncua goes by."""
    wanted = ua.UserTokenType.Anonymous
    if settings.username:
        wanted = ua.UserTokenType.UserName
    elif settings.user_certificate:
        wanted = ua.UserTokenType.Certificate
    offered = endpoint.UserIdentityTokens or []
    token = next((token for token in offered if token.TokenType == wanted), None)
    if token is None and (offered or wanted != ua.UserTokenType.Anonymous):
        ways = sorted({_LOGINS.get(token.TokenType, "an issued token") for token in offered})
        raise DeviceError(
            f"{settings.url} does not take {_LOGINS[wanted]}; use {' or '.join(ways) or 'anonymous login'}"
        )
    bare = token is not None and (token.SecurityPolicyUri or endpoint.SecurityPolicyUri) == _NO_POLICY
    if bare and settings.username and settings.security != "sign-and-encrypt":
        raise DeviceError(
            f"{settings.url} wants the password unencrypted, so it was not sent; "
            'use security = "sign-and-encrypt"'
        )


def _short(policy_uri: str | None) -> str:
    return (policy_uri or "").rpartition("#")[2]
