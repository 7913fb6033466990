"""`pressledger certificate`: the files that an OPC UA device's secure connection needs."""

import asyncio
import os
import re
import socket
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC
from pathlib import Path
from typing import Annotated, NamedTuple, TypeAlias

import typer
from cryptography import x509

from pressledger.drivers import DeviceError
from pressledger.drivers.opcua import OpcUaSettings, certificates
from pressledger.service.cli.common import clock_of, config_path, plant_of
from pressledger.service.errors import InputError, PressledgerError, no_such
from pressledger.service.plant.drivers import bind
from pressledger.service.times import local
from pressledger.service.wording import printable

app = typer.Typer(no_args_is_help=True, help="Make the OPC UA client's certificate, or trust a server's.")

DeviceId: TypeAlias = Annotated[str, typer.Argument(metavar="DEVICE", help="An OPC UA device in plant.toml.")]


class _Device(NamedTuple):
    settings: OpcUaSettings
    timeout: float
    certificate: Path
    private_key: Path
    server_certificate: Path


@app.command()
def make(
    ctx: typer.Context,
    name: DeviceId,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite the present certificate.")] = False,
) -> None:
    """Write a new certificate and key for this client."""
    device = _device(ctx, name)
    for path in (device.certificate, device.private_key):
        if path.exists() and not replace:
            raise InputError(f"{path} exists; --replace makes a new one, which each server must trust afresh")
    host = re.sub(r"[^A-Za-z0-9.-]", "-", socket.gethostname()) or "localhost"
    uri = device.settings.application_uri or f"urn:{host}:pressledger"
    made = certificates.make_identity(uri, host, local(clock_of(ctx).now(), UTC))
    public = certificates.certificate_bytes(made.certificate, device.certificate)
    files = {device.private_key: certificates.key_bytes(made.key), device.certificate: public}
    _write(files, config_path(ctx), secret=device.private_key)
    _describe(f"Made {device.certificate}, with its key in {device.private_key}", made.certificate)
    print(f"Next: have the server trust this certificate, and run `pressledger certificate trust {name}`.")


@app.command()
def show(ctx: typer.Context, name: DeviceId) -> None:
    """Show this client's certificate and the server's, and whether that is trusted."""
    device = _device(ctx, name)
    if device.certificate.exists():
        with _reported(name):
            _describe(f"This client: {device.certificate}", certificates.read_certificate(device.certificate))
    else:
        print(f"This client has no certificate; run `pressledger certificate make {name}`.")
    shown = _show_server(name, device)
    if (trusted := _trusted(device)) == shown:
        print("It is trusted.")
        return
    if trusted:
        _describe(f"Trusted instead: {device.server_certificate}", trusted)
    print(f"The server is not trusted. If it is yours, run `pressledger certificate trust {name}`.")


@app.command()
def trust(
    ctx: typer.Context,
    name: DeviceId,
    fingerprint: Annotated[
        str | None,
        typer.Option(metavar="HEX", help="The SHA-256 or SHA-1 that the server itself shows. Default: ask."),
    ] = None,
) -> None:
    """Trust the certificate that the server shows now, and no other."""
    device = _device(ctx, name)
    if fingerprint is not None and not re.fullmatch("[0-9A-F]{40}|[0-9A-F]{64}", _digits(fingerprint)):
        raise InputError("--fingerprint: give all 64 hex digits of the SHA-256, or all 40 of the SHA-1")
    shown = _show_server(name, device)
    if fingerprint is not None:
        digests = certificates.fingerprint(shown), certificates.thumbprint(shown)
        if _digits(fingerprint) not in map(_digits, digests):
            raise PressledgerError(f"{name}: its certificate is not {fingerprint}; check the device's url")
    elif _trusted(device) != shown and not _confirmed():
        raise PressledgerError(f"{name}: nothing was trusted; answer yes, or give --fingerprint")
    path = device.server_certificate
    _write({path: certificates.certificate_bytes(shown, path)}, config_path(ctx))
    print(printable(f"Trusted, in {path}. A running daemon takes it up at its next try."))


def _device(ctx: typer.Context, name: str) -> _Device:
    plant = plant_of(ctx)
    known = [each for each, device in plant.devices.items() if device.driver == "opcua"]
    if name not in known:
        raise InputError(no_such("OPC UA device", name, known))
    binding = bind(plant, name)
    settings = binding.settings
    assert isinstance(settings, OpcUaSettings)
    if not (settings.certificate and settings.private_key and settings.server_certificate):
        raise InputError(f'devices.{name}: security = "none" uses no certificate; remove that line first')
    return _Device(
        settings, binding.timeout, settings.certificate, settings.private_key, settings.server_certificate
    )


def _show_server(name: str, device: _Device) -> x509.Certificate:
    from pressledger.drivers.opcua.session import fetch_certificate  # slow to import

    with _reported(name):
        shown = asyncio.run(fetch_certificate(device.settings, device.timeout))
    _describe(f"The server: {device.settings.url}", shown)
    return shown


def _trusted(device: _Device) -> x509.Certificate | None:
    try:
        return certificates.read_certificate(device.server_certificate)
    except DeviceError:
        return None


def _confirmed() -> bool:
    try:
        return typer.confirm("Does the server's own screen or software show the same SHA-256 or SHA-1?")
    except typer.Abort:
        return False


@contextmanager
def _reported(name: str) -> Iterator[None]:
    try:
        yield
    except DeviceError as error:
        raise PressledgerError(printable(f"{name}: {error}")) from error


def _describe(title: str, certificate: x509.Certificate) -> None:
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    facts = {
        "Subject": certificate.subject.rfc4514_string(),
        "URI": certificates.uri_of(certificate) or "none",
        "Valid": f"{first:%Y-%m-%d} to {last:%Y-%m-%d}",
        "SHA-256": certificates.fingerprint(certificate),
        "SHA-1": certificates.thumbprint(certificate),
    }
    print(printable(title))
    for label, fact in facts.items():
        print(f"  {label:8} {printable(fact)}")


def _digits(fingerprint: str) -> str:
    return re.sub(r"[\s:-]", "", fingerprint).upper()


def _write(files: Mapping[Path, bytes], config: Path, secret: Path | None = None) -> None:
    """None replaces an old file until all are on disk."""
    with ExitStack() as cleanup:
        drafts = {}
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")  # mode 600
            draft = drafts[path] = Path(name)
            cleanup.callback(draft.unlink, missing_ok=True)
            with os.fdopen(descriptor, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(descriptor)
            if path == secret:
                _share_with_daemon(draft, config.stat())
            else:
                draft.chmod(0o644)
        for path, draft in drafts.items():
            draft.replace(path)


def _share_with_daemon(key: Path, config: os.stat_result) -> None:
    """A key made under sudo goes to plant.toml's owner or, if that is root, to the group that reads it."""
    if os.geteuid() == 0:
        os.chown(key, config.st_uid, config.st_gid)
        if config.st_uid == 0 and config.st_gid != 0:
            key.chmod(0o640)
