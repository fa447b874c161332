"""`plugpath report` prints trays, totals or a lot's map of gaps, as a table or as CSV."""

import sys
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import chain, islice
from pathlib import Path

from rich.cells import cell_len

from gateway.cli.options import Grouping
from gateway.cli.output import require_svg, require_writable, write_text, writing
from gateway.config.load import load_config
from gateway.config.schema import Config
from gateway.errors import BadInput
from gateway.journal import reports
from gateway.journal.germination import GapMap
from gateway.journal.history import History, PastTray, open_history
from gateway.journal.reports import Row
from gateway.journal.shifts import start_of
from gateway.offline.plots.gap_map import draw_gap_map

# The default report lists this many trays above the shift totals. More trays reach further back,
# but make the report longer. The value is a judgement.
_LATEST_TRAYS = 10
# The columns of a table are as wide as this many rows need. The rest is printed as it is read.
_ROWS_FOR_WIDTH = 1000


def report(
    path: Path,
    by: Grouping | None,
    days: tuple[str | None, str | None],
    *,
    as_csv: bool,
    out: Path | None,
    decimal_comma: bool,
    gap_map: str | None,
    plot: Path | None,
) -> None:
    file = load_config(path, with_secrets=False)
    config, journal = file.config, file.journal_path
    first, last = _day("--since", days[0]), _day("--until", days[1])
    if first and last and first > last:
        raise BadInput(f"--since {first} is after --until {last}. Swap them.")
    _check_outputs(by, out, gap_map, plot)
    since = start_of(first, config.shifts) if first else None
    until = start_of(last + timedelta(days=1), config.shifts) if last else None
    as_csv = as_csv or out is not None or decimal_comma
    with open_history(journal) as history:
        trays = history.targets(since, until)
        if gap_map is not None:
            heading, rows = _gap_map(trays, gap_map, plot)
        else:
            grouping = by or (Grouping.TRAY if as_csv else Grouping.SHIFT)
            heading, rows = _table(grouping, trays, history, config)
        if as_csv:
            _write_csv(heading, rows, out, decimal_comma=decimal_comma)
        elif not (start := list(islice(rows, 1))):
            print(f"{journal} holds no tray{' for those days' if first or last else ' yet'}.")
        else:
            if by is None and last is None and gap_map is None:
                latest = reversed(history.latest_targets(_LATEST_TRAYS))
                recent = (t for t in latest if since is None or t.closed_at >= since)
                _print(*_table(Grouping.TRAY, recent, history, config))
                print()
            _print(heading, chain(start, rows))


def _check_outputs(
    by: Grouping | None, out: Path | None, lot: str | None, plot: Path | None
) -> None:
    if lot is not None and by:
        raise BadInput("--gap-map and --by are two different reports. Give one of them.")
    if plot and lot is None:
        raise BadInput("--plot draws a map of gaps. Name its lot with --gap-map.")
    require_svg(plot, "--plot")
    if out:
        if out.suffix.lower() != ".csv":
            raise BadInput(f"--out: {out} must end in .csv.")
        require_writable(out, "--out")


def _day(option: str, text: str | None) -> date | None:
    if text in ("today", "yesterday"):
        return date.today() - timedelta(days=text == "yesterday")
    try:
        day = None if text is None else date.fromisoformat(text)
    except ValueError:
        day = date.min
    if day and not 1971 <= day.year <= 9000:
        raise BadInput(f"{option}: {text!r} is not a day. Write 2026-12-21, today or yesterday.")
    return day


def _table(
    by: Grouping, trays: Iterable[PastTray], history: History, config: Config
) -> tuple[Row, Iterator[Row]]:
    match by:
        case Grouping.TRAY:
            return reports.TRAY_HEADING, reports.tray_rows(trays, history, config)
        case Grouping.SHIFT:
            return reports.SHIFT_HEADING, reports.shift_rows(trays, config)
        case Grouping.LOT:
            return reports.LOT_HEADING, reports.lot_rows(trays)
        case Grouping.RECIPE:
            return reports.RECIPE_HEADING, reports.recipe_rows(trays, config)


def _gap_map(trays: Iterable[PastTray], lot: str, plot: Path | None) -> tuple[Row, Iterator[Row]]:
    gaps = GapMap()
    for tray in (tray for tray in trays if tray.record.lot == lot):
        gaps.add(tray.record)
    if not (percentages := gaps.percentages):
        raise BadInput(f"--gap-map: no tray of lot {lot!r} was found. `--by lot` lists the lots.")
    if plot:
        write_text(plot, draw_gap_map(lot, gaps.trays, percentages))
    heading = ("row", *(f"col_{col}" for col in range(1, len(percentages[0]) + 1)))
    return heading, ((number, *row) for number, row in enumerate(percentages, 1))


def _print(heading: Row, rows: Iterator[Row]) -> None:
    first = list(islice(rows, _ROWS_FOR_WIDTH))
    is_whole, is_by_tray = len(first) < _ROWS_FOR_WIDTH, heading is reports.TRAY_HEADING
    columns = [
        (at, max(cell_len(_printable(row[at], name)) for row in (heading, *first)))
        for at, name in enumerate(heading)
        if not (is_by_tray and name == "recipe_name")
        and not (is_whole and all(row[at] == "" for row in first))
    ]
    figures = {at for row in first for at, value in enumerate(row) if not isinstance(value, str)}
    for row in chain([heading], first, rows):
        cells = []
        for at, width in columns:
            text = _printable(row[at], heading[at])
            padding = " " * (width - (len(text) if text.isascii() else cell_len(text)))
            cells.append(padding + text if at in figures else text + padding)
        print("  ".join(cells).rstrip())


def _printable(value: str | int | float, column: str | float) -> str:
    if isinstance(value, float):
        return f"{value:.{2 if column == 'path_m' else 1}f}"
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def _write_csv(heading: Row, rows: Iterable[Row], out: Path | None, *, decimal_comma: bool) -> None:
    if out is None:
        reports.write_csv(heading, rows, sys.stdout, decimal_comma=decimal_comma)
        return
    # Without the byte order mark, Excel shows accented letters wrongly.
    with writing(out, "utf-8-sig") as file:
        count = reports.write_csv(heading, rows, file, decimal_comma=decimal_comma)
    print(f"Wrote {out}, with {count} line{'' if count == 1 else 's'} below the heading.")
