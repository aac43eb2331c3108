"""The doses that a study's batches received, and the ovens behind them."""

from collections.abc import Iterator, Sequence

from agewatch.daemon.lab import Lab
from agewatch.daemon.studies.cautions import cautions
from agewatch.daemon.studies.ledger import Account, Ledger
from agewatch.dashboards.report.document import Block, Column, Document, Heading, Table, Text
from agewatch.dashboards.report.oven_record import oven_blocks, oven_uses
from agewatch.dashboards.report.wording import celsius, day, minute
from agewatch.store.batches import Batch
from agewatch.store.results import StoredResult

_CHART_MM = 44
_MOST_INCIDENTS = 25


def batch_record(
    ledger: Ledger, loaded: Sequence[Batch], results: Sequence[StoredResult]
) -> Iterator[Block]:
    if not loaded:
        return
    accounts = [ledger.account(batch) for batch in loaded]
    accounts.sort(key=lambda each: (each.batch.temperature_c, each.nominal_h))
    yield Heading("Doses", 2)
    yield Text(
        f"{dose_rule(accounts[0])} The fit uses it in place of the time in the oven. "
        f"Times are local ({ledger.config.service.zone})."
    )
    hours = ("In oven (h)", "Dose (h)", "Not recorded (h)")
    columns = [Column("Batch", 1.3), Column("Oven", 1.1), Column("Nominal", 0.95)]
    columns += [Column("Loaded", 1.6), Column("Pulled", 1.6)]
    yield Table(
        [*columns, *(Column(title, numeric=True) for title in hours)],
        [row for account in accounts for row in _dose_rows(ledger, account)],
    )
    for account in accounts:
        own = [each for each in results if each.batch == account.batch.name and not each.excluded]
        if found := remarks(ledger, account, own):
            yield Text(f"Batch {account.batch.name}: {found}", small=True)
    for use in oven_uses(ledger, loaded):
        yield Heading(f"{use.oven} at {celsius(use.nominal_c)}", 2)
        yield from oven_blocks(ledger, use, _CHART_MM, _MOST_INCIDENTS)


def dose_rule(account: Account) -> str:
    source = "fitted" if account.energy_is_fitted else "assumed"
    return (
        "The dose is the time at the nominal temperature that ages as much as the recorded "
        f"temperatures did, with the {source} activation energy of {account.energy_kj_mol:.1f} kJ/mol."
    )


def remarks(ledger: Ledger, account: Account, results: Sequence[StoredResult]) -> str:
    return " ".join(cautions(ledger, account, results))


def _dose_rows(ledger: Ledger, account: Account) -> Iterator[list[str]]:
    """A row for each stay, with the hours up to its end."""
    batch, zone = account.batch, ledger.config.service.zone
    in_oven_h = dose_h = unrecorded_h = 0.0
    for stay, record in zip(batch.stays, account.stays, strict=True):
        in_oven_h += record.dose.spells.total_h
        dose_h += account.equivalent_of(record.dose.spells)
        unrecorded_h += record.unrecorded_h
        yield [
            batch.name,
            stay.oven,
            celsius(batch.temperature_c),
            minute(stay.loaded_ms, zone),
            "still ageing" if stay.pulled_ms is None else minute(stay.pulled_ms, zone),
            *(f"{hours:,.1f}" for hours in (in_oven_h, dose_h, unrecorded_h)),
        ]


def lab_document(
    lab: Lab,
    title: str,
    subject: str,
    name: str,
    blocks: Sequence[Block],
    *,
    number: str = "",
    one_page: bool = False,
) -> Document:
    laboratory, *address = lab.config.lab.letterhead.strip().splitlines() or [""]
    issued = day(lab.clock.now_ms(), lab.config.service.zone)
    return Document(
        title, subject, number or f"{name}/{issued}", issued, laboratory, address, blocks, one_page
    )
