"""Making, reading and describing certificates. Everything here blocks."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from pressledger.drivers import DeviceError
from pressledger.drivers.opcua.settings import OpcUaSettings

_KEY_BITS = 2048  # the one size that every current security policy and small PLC takes
_LIFETIME = timedelta(days=20 * 365)  # an expiry stops the readings of a box that nobody visits
_BACKDATING = timedelta(days=2)  # a PLC's clock is often hours behind
_MAKE = "`pressledger certificate make DEVICE` makes one"


@dataclass(frozen=True, slots=True)
class Identity:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey


@dataclass(frozen=True, slots=True)
class Credentials:
    """What a device's files hold. Without security there is no client, and no server is trusted."""

    application_uri: str
    client: Identity | None
    server: x509.Certificate | None
    user: Identity | None


def load_credentials(settings: OpcUaSettings) -> Credentials:
    uri = settings.application_uri
    client = server = user = None
    if settings.certificate and settings.private_key:
        client = _read_identity(settings.certificate, settings.private_key, _MAKE)
        if (certified := uri_of(client.certificate)) is None:
            raise DeviceError(f"{settings.certificate} holds no application URI, which OPC UA needs; {_MAKE}")
        if uri not in (None, certified):
            raise DeviceError(
                f"application_uri is {uri}, but {settings.certificate} was made for {certified}; "
                "remove application_uri, or run `pressledger certificate make DEVICE --replace`"
            )
        uri = certified
    if settings.server_certificate:
        cure = "no server is trusted until you run `pressledger certificate trust DEVICE`"
        server = read_certificate(settings.server_certificate, cure)
    if settings.user_certificate and settings.user_private_key:
        cure = "ask the server's administrator for the user's certificate and key"
        user = _read_identity(settings.user_certificate, settings.user_private_key, cure)
    return Credentials(uri or "urn:pressledger", client, server, user)


def read_certificate(path: Path, cure: str = _MAKE) -> x509.Certificate:
    content = _read(path, cure)
    try:
        return x509.load_pem_x509_certificate(content) if _is_pem(content) else first_of_chain(content)
    except ValueError:
        raise DeviceError(f"{path} is not a certificate in DER or PEM form; {cure}") from None


def first_of_chain(der: bytes) -> x509.Certificate:
    """A server may send its issuers' certificates after its own, whose length is in bytes 2 and 3."""
    return x509.load_der_x509_certificate(der[: 4 + int.from_bytes(der[2:4])])


def uri_of(certificate: x509.Certificate) -> str | None:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (x509.ExtensionNotFound, ValueError):
        return None
    return next(iter(names.get_values_for_type(x509.UniformResourceIdentifier)), None)


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def thumbprint(certificate: x509.Certificate) -> str:
    """The SHA-1 digest, which is all that most servers' own screens show."""
    return certificate.fingerprint(hashes.SHA1()).hex(":").upper()


def make_identity(application_uri: str, host: str, now: datetime) -> Identity:
    """A self-signed application instance certificate: OPC 10000-6, 6.2.2."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=_KEY_BITS)
    public = key.public_key()
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"pressledger@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "pressledger"),
        ]
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,  # it signs itself
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    other_names = [x509.UniformResourceIdentifier(application_uri), x509.DNSName(host)]
    purposes = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    certificate = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(public)
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _BACKDATING)
        .not_valid_after(now + _LIFETIME)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectAlternativeName(other_names), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )
    return Identity(certificate, key)


def certificate_bytes(certificate: x509.Certificate, path: Path) -> bytes:
    """DER, which servers import, unless the file's name says PEM."""
    encoding = serialization.Encoding.PEM if path.suffix.lower() == ".pem" else serialization.Encoding.DER
    return certificate.public_bytes(encoding)


def key_bytes(key: rsa.RSAPrivateKey) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _read_identity(certificate_path: Path, key_path: Path, cure: str) -> Identity:
    certificate = read_certificate(certificate_path, cure)
    try:
        key = _parse_key(_read(key_path, cure))
    except TypeError:
        raise DeviceError(f"{key_path} has a passphrase; `openssl pkey` writes a copy without one") from None
    except (ValueError, UnsupportedAlgorithm):
        raise DeviceError(f"{key_path} is not an RSA private key in DER or PEM form; {cure}") from None
    if key.public_key() != certificate.public_key():
        raise DeviceError(
            f"{key_path} is not the key of {certificate_path}; name the two that belong together"
        )
    return Identity(certificate, key)


@lru_cache(maxsize=32)  # checking a key is slow, and a server that is down is tried every few seconds
def _parse_key(content: bytes) -> rsa.RSAPrivateKey:
    load = serialization.load_pem_private_key if _is_pem(content) else serialization.load_der_private_key
    if not isinstance(key := load(content, password=None), rsa.RSAPrivateKey):
        raise ValueError("not RSA")
    return key


def _is_pem(content: bytes) -> bool:
    return b"-----BEGIN " in content


def _read(path: Path, cure: str) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise DeviceError(f"{path} does not exist; {cure}") from None
    except OSError as error:
        raise DeviceError(
            f"{path}: {error.strerror}; it must be a file that the daemon's user can read"
        ) from None
