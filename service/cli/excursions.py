"""`excursions`."""

import typer

from pressledger.service.cli.common import Csv, From, Json, To, print_data, time_range
from pressledger.service.cli.ledger import history_of, say, show
from pressledger.service.compliance import monitoring
from pressledger.service.rules.results import Excursion
from pressledger.service.views.excursions import excursions_table


def excursions(ctx: typer.Context, start: From, end: To, as_json: Json = False, as_csv: Csv = False) -> None:
    """List the excursions that overlap a range, each whole."""
    with history_of(ctx) as history:
        found = monitoring.excursions(history, *time_range(history.plant, start, end))
    if print_data((each.to_json() for each in found), list(Excursion.model_fields), as_json, as_csv):
        return
    if found:
        show([excursions_table(found, history.plant.zone)])
    else:
        say(f"No excursion from {start} to {end}.")
