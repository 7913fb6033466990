"""`pressledger verify`."""

import json
import re
from dataclasses import asdict
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from pressledger.service.cli.common import Json, clock_of, plant_of, print_json
from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.store import Store
from pressledger.service.store import verify as audit
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.times import iso, wall
from pressledger.service.wording import printable


def verify(
    ctx: typer.Context,
    head: Annotated[
        str | None,
        typer.Option(metavar="SEQ:DIGEST", help="Also check against a published head, or its JSON message."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Check the record against its hash chain. Exits with 1 if anything was altered."""
    plant = plant_of(ctx)
    published = None if head is None else _published(head)
    try:
        with Store.open(plant.store.path, clock_of(ctx)) as store:
            verdict = audit.verify(store, plant.zone, published=published)
    except StoreDamaged as error:
        verdict = audit.Verdict(faults=[audit.Fault("the database", error.fault)])
    if as_json:
        print_json([_as_json(verdict, plant.zone)])
    else:
        print(printable("\n".join(_lines(verdict, plant.zone, published))))
    if found := len(verdict.faults):
        count = f"{found:,}{' or more' if found == audit.MOST_FAULTS else ''} fault{'s' * (found > 1)}"
        raise PressledgerError(
            f"{plant.store.path}: {count} in the record; keep a copy of this folder, "
            "and see `pressledger restore --help`"
        )


def _published(text: str) -> tuple[int, str]:
    try:
        message = json.loads(text[:10_000])
        text = f"{message['seq']}:{message['digest']}"
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    if not (match := re.fullmatch(r"(\d{1,18}):([0-9a-f]{64})", text.strip().lower())):
        raise InputError("--head: write SEQ:DIGEST, with all 64 digits, or give the head's JSON message")
    return int(match[1]), match[2]


def _as_json(verdict: audit.Verdict, zone: ZoneInfo) -> dict[str, Any]:
    return {
        "intact": not verdict.faults,
        "head": {"seq": verdict.head.seq, "digest": verdict.head.digest},
        "records": verdict.records,
        "blocks": verdict.blocks,
        "sealed_readings": verdict.sealed_readings,
        "recent_commits": verdict.recent_commits,
        "prunings": [
            {"before": iso(one.body["before"], zone), "at": iso(one.at, zone), "by": one.body.get("by")}
            for one in verdict.prunings
        ],
        "faults": [asdict(fault) for fault in verdict.faults],
    }


def _lines(verdict: audit.Verdict, zone: ZoneInfo, published: tuple[int, str] | None) -> list[str]:
    prunings = [
        f"Readings before {wall(one.body['before'], zone)} were pruned on {wall(one.at, zone)} "
        f"by {one.body.get('by')}."
        for one in verdict.prunings
    ]
    if verdict.faults:
        return [*(f"{fault.where}: {fault.what}" for fault in verdict.faults), *prunings]
    return [
        "The record is intact.",
        f"Journal records: {verdict.records:,}. Sealed readings: {verdict.sealed_readings:,}. "
        f"Commits not yet sealed: {verdict.recent_commits:,}.",
        *prunings,
        f"Head: {verdict.head.seq}:{verdict.head.digest}",
        f"Nothing up to the published head {published[0]} has been rewritten."
        if published
        else "To rule out a rewriting of the whole chain, give --head with a head that was kept elsewhere.",
    ]
