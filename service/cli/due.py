"""`due`."""

import typer

from pressledger.service.cli.common import Csv, Json, print_data
from pressledger.service.cli.ledger import history_of, say, show
from pressledger.service.reports.due import Due
from pressledger.service.reports.due import due as what_is_due
from pressledger.service.views.tables import Table


def due(ctx: typer.Context, as_json: Json = False, as_csv: Csv = False) -> None:
    """List the next check, calibration and report of each kind, the earliest first."""
    with history_of(ctx) as history:
        found = what_is_due(history.plant, history.store, history.now)
    if print_data((each.to_json() for each in found), list(Due.model_fields), as_json, as_csv):
        return
    if not found:
        say("Nothing is due: this plant has no instrument, bypass or report with a date.")
        return
    rows = [
        (str(each.due), each.state, each.what, str(each.last or "none on record"), each.citation)
        for each in found
    ]
    note = "Record each with `pressledger enter calibration`, `inspection`, `audit` or `sent`."
    show([Table("Due", ("By", "State", "What", "Last done", "Asked for by"), rows, note)])
