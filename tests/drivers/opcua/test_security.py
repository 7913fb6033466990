import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError
from cryptography.hazmat.primitives import serialization

from pressledger.drivers import DeviceError
from pressledger.drivers.opcua.certificates import fingerprint
from support.opcua import PASSWORD, USER, identity, values, write_identity

Mode = ua.MessageSecurityMode


@pytest.fixture
def offer(plc, monkeypatch):
    """Narrows the server's endpoints."""

    def only(wanted):
        monkeypatch.setattr(
            plc.server.iserver, "endpoints", list(filter(wanted, plc.server.iserver.endpoints))
        )

    return only


@pytest.mark.parametrize(("keys", "legible"), [({}, False), ({"security": "sign"}, True)])
async def test_by_default_the_wire_shows_nothing(plc, connect, secure, keys, legible):
    driver = await connect({"total": plc.add("Yellow.Total", 1.0)}, **secure, **keys)
    assert values(await driver.read()) == {"total": 1.0}
    assert (b"Yellow.Total" in plc.line.sent) == legible
    assert b"#Aes256_Sha256_RsaPss" in plc.line.sent


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128_Sha256_RsaOaep"])
async def test_each_current_policy_will_do(plc, connect, secure, offer, policy):
    offer(lambda endpoint: endpoint.SecurityPolicyUri.endswith(policy))
    driver = await connect({"total": plc.add("total", 1.0)}, **secure)
    assert values(await driver.read()) == {"total": 1.0}


async def test_it_never_falls_back(connect, secure, offer, requests):
    offer(lambda endpoint: endpoint.SecurityMode != Mode.SignAndEncrypt)
    with pytest.raises(
        DeviceError, match=r'not offer security = "sign-and-encrypt".* offers none \(None\), sign'
    ):
        await connect({}, **secure)
    assert "CreateSession" not in requests


async def test_a_server_that_demands_security_says_what_it_offers(connect, offer):
    offer(lambda endpoint: endpoint.SecurityMode == Mode.SignAndEncrypt)
    with pytest.raises(DeviceError, match=r'not offer security = "none"\. It offers sign-and-encrypt'):
        await connect({})


async def test_no_server_is_trusted_on_first_sight(connect, secure, tmp_path, requests):
    with pytest.raises(DeviceError, match="until you run `pressledger certificate trust"):
        await connect({}, **secure | {"server_certificate": tmp_path / "none.der"})
    assert not requests


async def test_another_certificate_is_refused_and_both_are_named(connect, secure, tmp_path, requests):
    other, _ = write_identity(tmp_path, "other")
    shown, trusted = (fingerprint(identity(name).certificate) for name in ("server", "other"))
    with pytest.raises(DeviceError, match=f"shows certificate {shown}, not the trusted {trusted}"):
        await connect({}, **secure | {"server_certificate": other})
    assert "CreateSession" not in requests


async def test_a_uri_that_differs_from_the_certificates_names_both(connect, secure, requests):
    with pytest.raises(DeviceError, match=r"is urn:edge:box, but .* was made for urn:test:client"):
        await connect({}, application_uri="urn:edge:box", **secure)
    assert not requests


async def test_a_server_that_does_not_trust_us_gets_no_second_try(
    plc, connect, secure, monkeypatch, requests
):
    async def refuse(certificate, description):
        raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    monkeypatch.setattr(plc.server.iserver, "certificate_validator", refuse)
    with pytest.raises(DeviceError, match="BadCertificateUntrusted; have the server trust"):
        await connect({}, **secure)
    assert requests.count("CreateSession") == 1


@pytest.mark.parametrize("security", ["sign-and-encrypt", "sign"])
async def test_a_user_logs_in_without_showing_the_password(plc, connect, secure, security):
    await connect({}, username=USER, password=PASSWORD, security=security, **secure)
    assert plc.users.last[0] == USER
    assert PASSWORD.encode() not in plc.line.sent


async def test_a_wrong_password_is_not_followed_by_an_anonymous_try(connect, secure, requests):
    with pytest.raises(DeviceError, match="BadUserAccessDenied; check username and password"):
        await connect({}, username=USER, password="wrong", **secure)
    assert requests.count("ActivateSession") == 1


async def test_a_password_is_never_sent_in_the_clear(plc, connect, monkeypatch):
    for endpoint in plc.server.iserver.endpoints:
        for token in endpoint.UserIdentityTokens:
            monkeypatch.setattr(token, "SecurityPolicyUri", None)
    with pytest.raises(DeviceError, match="wants the password unencrypted"):
        await connect({}, username=USER, password=PASSWORD)
    assert PASSWORD.encode() not in plc.line.sent


async def test_a_login_that_the_server_lacks_names_those_it_has(plc, connect, monkeypatch):
    for endpoint in plc.server.iserver.endpoints:
        monkeypatch.setattr(endpoint, "UserIdentityTokens", endpoint.UserIdentityTokens[-1:])
    with pytest.raises(DeviceError, match="does not take anonymous login; use username and password"):
        await connect({})


async def test_a_user_logs_in_with_a_certificate(plc, connect, secure, tmp_path):
    certificate, key = write_identity(tmp_path, "other")
    await connect({}, user_certificate=certificate, user_private_key=key, **secure)
    assert plc.users.last == (None, certificate.read_bytes())


async def test_files_are_told_apart_by_content_and_not_by_name(plc, connect, secure):
    client = identity("client")
    secure["certificate"].write_bytes(client.certificate.public_bytes(serialization.Encoding.PEM))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    secure["private_key"].write_bytes(client.key.private_bytes(serialization.Encoding.DER, *plain))
    driver = await connect({"total": plc.add("total", 1.0)}, **secure)
    assert values(await driver.read()) == {"total": 1.0}


def pem_key(name, encryption):
    return identity(name).key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption
    )


@pytest.mark.parametrize(
    ("key", "content", "cure"),
    [
        ("certificate", lambda: b"", "client.der is not a certificate"),
        ("private_key", lambda: b"junk", "client.key is not an RSA private key"),
        ("private_key", lambda: pem_key("other", serialization.NoEncryption()), "is not the key of"),
        ("private_key", lambda: pem_key("client", serialization.BestAvailableEncryption(b"x")), "passphrase"),
    ],
)
async def test_a_bad_file_is_named(connect, secure, key, content, cure):
    secure[key].write_bytes(content())
    with pytest.raises(DeviceError, match=cure):
        await connect({}, **secure)
