"""This module makes the rows of each report one at a time, and writes them as CSV."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from gateway.config.schema import Config
from gateway.journal.germination import Germination, grouped
from gateway.journal.history import History, PastTray
from gateway.journal.shifts import shift_of, totals

Row = Sequence[str | int | float]

_WORK = ("seedlings", "culls", "path_m")
_GERMINATION = ("trays", "healthy_percent", "weak_percent", "empty_percent", *_WORK[:2], "doubted")
TRAY_HEADING = (
    *("finished", "shift", "tray", "recipe", "recipe_name", "outcome", *_WORK, "cycle_s", "jobs"),
    *("lot", "supplies", "supply_lots", "fill_percent", "reason"),
)
SHIFT_HEADING = ("day", "shift", "trays", "unsure", *_WORK, "working_min", "mean_cycle_s")
LOT_HEADING = ("lot", *_GERMINATION)
RECIPE_HEADING = ("recipe", "recipe_name", *_GERMINATION)
# A spreadsheet runs a cell that starts with =, +, - or @ as a formula, so such a cell gets an
# apostrophe before it. So does each separator inside the text, because a spreadsheet that is set to
# another separator starts a new cell there.
_FORMULA = re.compile(r"(^|[,;\t\r\n])(?=\s*[=+\-@])")
_SIGNS = frozenset("=+-@")


def tray_rows(trays: Iterable[PastTray], history: History, config: Config) -> Iterator[Row]:
    for past in trays:
        tray, feeds = past.record, history.feeds(past.record)
        yield (
            f"{past.closed_at.astimezone():%Y-%m-%d %H:%M:%S}",
            shift_of(past.closed_at, config.shifts)[1],
            *(tray.number, tray.recipe, _recipe_name(config, tray.recipe), str(tray.outcome)),
            *(tray.seedlings, tray.culls, round(tray.travel_mm / 1000, 2)),
            round(tray.working_seconds, 1),
            " ".join(map(str, feeds.jobs)),
            *(tray.lot, " ".join(map(str, feeds.supplies)), " | ".join(feeds.lots)),
            *("" if tray.fill_percent is None else tray.fill_percent, tray.reason or ""),
        )


def shift_rows(trays: Iterable[PastTray], config: Config) -> Iterator[Row]:
    for total in totals(trays, config.shifts):
        yield (
            *(str(total.day), total.shift, total.trays, total.unsure_trays),
            *(total.seedlings, total.culls, round(total.travel_mm / 1000, 2)),
            round(total.working_seconds / 60, 1),
            round(total.working_seconds / total.trays, 1) if total.trays else "",
        )


def lot_rows(trays: Iterable[PastTray]) -> Iterator[Row]:
    for lot, total in grouped(trays, lambda tray: tray.lot).items():
        yield (lot, *_germination(total))


def recipe_rows(trays: Iterable[PastTray], config: Config) -> Iterator[Row]:
    for recipe, total in sorted(grouped(trays, lambda tray: tray.recipe).items()):
        yield (recipe, _recipe_name(config, recipe), *_germination(total))


def _germination(total: Germination) -> Row:
    shares = ("" if share is None else share for share in total.percentages.values())
    return (total.trays, *shares, total.seedlings, total.culls, total.doubted_trays)


def _recipe_name(config: Config, number: int) -> str:
    return config.recipes[number].name if number in config.recipes else ""


def write_csv(heading: Row, rows: Iterable[Row], out: TextIO, *, decimal_comma: bool) -> int:
    """Returns the number of lines below the heading."""

    def cell(value: str | int | float) -> str:
        if isinstance(value, str):
            return value if _SIGNS.isdisjoint(value) else _FORMULA.sub(r"\1'", value)
        return str(value).replace(".", "," if decimal_comma else ".")

    writer, count = csv.writer(out, delimiter=";" if decimal_comma else ","), 0
    writer.writerow(heading)
    for row in rows:
        writer.writerow(map(cell, row))
        count += 1
    return count
