"""This module reads the file of `simulate --day-file`, and reports all of its faults at once."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pydantic import Field, ValidationError, field_validator

from gateway.config import setups
from gateway.config.document import Document, Unreadable, parse_document, read_text
from gateway.config.explain import explain
from gateway.config.faults import ConfigError, Fault
from gateway.config.load import ConfigFile
from gateway.config.schema.values import Percent, RecipeNumber, Seconds, Section
from gateway.simulator.machine import first_recipe
from plc.layout import LOT_CAPACITY
from plc.sim.controls import is_lot_code
from plc.sim.day import DayPlan, Lot

_EXAMPLE = "Write `lots:`, and below it a line such as `- {code: A-204, targets: 12}` for each lot."


class LotEntry(Section):
    """This is one entry under `lots`. Its keys are the fields of `Lot`."""

    code: str = Field(description=f"The lot's code, such as A-204, in up to {LOT_CAPACITY} bytes")
    targets: int = Field(ge=1, le=1_000_000, description="The number of its target trays")
    gap_percent: float = Field(
        default=10, ge=0, le=90, description="The chance that a cell is a gap, 0 to 90"
    )
    recipe: RecipeNumber | None = Field(
        default=None, description="The number of the recipe to change over to"
    )
    blocked_row: int | None = Field(default=None, ge=1, description="An unsown row, from 1")
    blocked_column: int | None = Field(default=None, ge=1, description="An unsown column, from 1")
    supplies: int | None = Field(
        default=None, ge=0, description="The number of supply trays after which the lot runs out"
    )
    leftovers: int = Field(default=0, ge=0, description="The number of half-used supply trays")
    dry_plugs: int = Field(default=0, ge=0, description="The number of plugs in a dry patch")
    break_seconds: Seconds = Field(default=0, description="A break before the lot, 0 to 3600 s")

    @field_validator("code")
    @classmethod
    def _fits_the_plc(cls, code: str) -> str:
        if not is_lot_code(code):
            raise ValueError("the code is empty, too long or not printable")
        return code


class DayFile(Section):
    """This is the whole file. Its keys are the fields of `DayPlan`."""

    lots: list[LotEntry] = Field(
        min_length=1, description="A list of lots, each written as - {code: A-204, targets: 12}"
    )
    misjudged_percent: Percent | None = Field(
        default=None, description="Share of cells that the camera misjudges, 0 to 100"
    )
    door_percent: Percent = Field(
        default=0, description="Share of targets during which a door is opened, 0 to 100"
    )
    unread_percent: Percent = Field(
        default=0, description="Share of targets whose barcode is not read, 0 to 100"
    )
    careless_percent: Percent = Field(
        default=0, description="Share of stops and changes with a careless operator, 0 to 100"
    )


def read_day(path: Path, config: ConfigFile) -> DayPlan:
    """Returns the file's plan, or raises `ConfigError`."""
    document = Document()
    try:
        document = parse_document(read_text(path, "Give the path of a day file."))
        if not isinstance(document.data, dict):
            raise Unreadable("the file holds no day", _EXAMPLE, 1)
        day = DayFile.model_validate(document.data)
    except Unreadable as error:
        raise ConfigError(path, [error.fault], "the day file") from None
    except ValidationError as error:
        faults = explain(error, root=DayFile)
    else:
        if not (faults := list(_misfits(day, config))) and not document.duplicates:
            lots = tuple(Lot(**lot.model_dump()) for lot in day.lots)
            return DayPlan(lots, **day.model_dump(exclude={"lots"}))
    located = [_located(fault, document) for fault in (*document.duplicates, *faults)]
    raise ConfigError(path, located, "the day file")


def _misfits(day: DayFile, config: ConfigFile) -> Iterator[Fault]:
    """Yields what does not fit the config, or the other lots."""
    recipes, recipe, codes = setups.setups(config.config), first_recipe(config), set()
    for index, lot in enumerate(day.lots):
        key, recipe = ("lots", str(index)), lot.recipe or recipe
        if lot.code in codes:
            yield Fault((*key, "code"), "an earlier lot has this code", "Give each lot its own.")
        codes.add(lot.code)
        if recipe in recipes:
            rows, cols = recipes[recipe].target.shape
            for name, most in (("blocked_row", rows), ("blocked_column", cols)):
                if (getattr(lot, name) or 0) > most:
                    cause = f"the targets of recipe {recipe} have {rows} rows and {cols} columns"
                    yield Fault((*key, name), cause, f"Give a number from 1 to {most}.")
        elif lot.recipe:
            remedy = f"Give one of its recipes: {', '.join(map(str, recipes))}."
            yield Fault((*key, "recipe"), f"{config.path} has no recipe {recipe}", remedy)


def _located(fault: Fault, document: Document) -> Fault:
    """Adds the line, which for a missing key is its lot's first, and counts the lots from 1."""
    key = fault.key
    in_lot = (line for other, line in document.lines.items() if other[:2] == key[:2])
    line = fault.line or document.lines.get(key) or min(in_lot, default=document.line_of(key))
    if key[:1] == ("lots",) and key[1:] and isinstance(document.data, dict):
        is_listed = isinstance(document.data["lots"], list)
        key = ("lots", str(int(key[1]) + 1), *key[2:]) if is_listed else key
    return replace(fault, key=key, line=line)
