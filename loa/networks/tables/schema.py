"""What the tables of every kind of network have in common."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from loa.errors import LoaError
from loa.networks.tables import cells

VERSION = 1
SETTINGS = "settings"  # the name of their table
ANY = "*"  # at one end of a connection: every node that may stand there
MAX_CONNECTIONS = 100_000
LABELS = ("name", "from", "to", "setting")  # a table has one of these, which identifies its rows
FLOWS = ("flow", "min_flow", "max_flow")
SECOND_TABLE = "a second table begins here. Give each table a sheet or file of its own."
_MAX_FAULTS_SHOWN = 100

Number = Annotated[float, BeforeValidator(cells.number)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(cells.number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(cells.number)]
Percent = Annotated[float, Field(ge=0, le=100), BeforeValidator(cells.number)]
Recovery = Annotated[float, Field(gt=0, le=100), BeforeValidator(cells.number)]
Exponent = Annotated[float, Field(gt=0, le=1), BeforeValidator(cells.number)]
Switch = Annotated[bool, BeforeValidator(cells.switch)]
Text = Annotated[str, BeforeValidator(cells.text)]
Names = Annotated[tuple[str, ...], BeforeValidator(cells.names)]
Choice = BeforeValidator(lambda cell: cells.keyword(cells.text(cell)))

Conflict = tuple[str, str]  # a column, and what is wrong with it


class Row(BaseModel):
    """One row of a table. A field that holds a dict has a column for each key."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    def conflicts(self) -> Iterator[Conflict]:
        """What is wrong between cells that are each valid."""
        yield from ()


class Settings(Row):
    title: Text = Field("", description="a name for the network")


class NamedRow(Row):
    name: Text = Field(description="a name of its own")
    note: Text = Field("", description="a remark for the reader")


class NodeRow(NamedRow):
    flow: Amount | None = Field(None, description="a fixed flow, in place of the two limits")
    min_flow: Amount = Field(0.0, description="the least flow")
    max_flow: Amount | None = Field(None, description="the greatest flow; empty for no limit")

    @model_validator(mode="after")
    def _spread_fixed_flow(self) -> Self:
        if self.flow is not None and not self.model_fields_set & {"min_flow", "max_flow"}:
            self.min_flow = self.max_flow = self.flow
            self.flow = None
        return self

    def conflicts(self) -> Iterator[Conflict]:
        if self.flow is not None:
            yield "flow", "a fixed flow excludes min_flow and max_flow. Give one or the others."
        yield from crossed(self, "min_flow", "max_flow")


class ConnectionRow(Row):
    origin: Text = Field(alias="from", description="a name, or * for all")
    destination: Text = Field(alias="to", description="a name, or * for all")
    allowed: Switch = Field(True, description="false forbids the connection")
    min_flow: Amount = Field(0.0, description="the least flow, if the connection is used")
    max_flow: Amount | None = Field(None, description="the greatest flow")
    fixed_cost: Amount = Field(0.0, description="paid if the connection is used")
    note: Text = Field("", description="a remark for the reader")

    def conflicts(self) -> Iterator[Conflict]:
        yield from crossed(self, "min_flow", "max_flow")


def crossed(row: Row, lower: str, upper: str) -> Iterator[Conflict]:
    lows, highs = getattr(row, lower), getattr(row, upper)
    if not isinstance(lows, dict):
        lows, highs = {"": lows}, {"": highs}
    for key, low in lows.items():
        high = highs.get(key)
        if low is not None and high is not None and low > high:
            yield f"{lower} {key}".strip(), f"{low:g} exceeds {upper}, {high:g}. Change one."


@dataclass(frozen=True)
class Schema:
    """The settings and tables of one kind of network."""

    kind: str
    settings: type[Settings]
    tables: Mapping[str, type[Row]]
    required: tuple[str, ...]
    links: frozenset[tuple[str, str]]  # the pairs of tables that a connection may join
    keys: str  # the setting or table that names the keys of the dict columns
    parents: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # table: column, owners
    units: Mapping[str, str] = field(default_factory=dict)  # of each numeric column; see `Targets`
    percentages: tuple[str, ...] = ()  # the columns in which people type a fraction by mistake
    side_outlets: Mapping[str, str] = field(default_factory=dict)  # table: a second outlet's word
    complete: Mapping[str, str] = field(default_factory=dict)  # table: column that needs every key

    @property
    def node_tables(self) -> list[str]:
        return [name for name, row in self.tables.items() if issubclass(row, NodeRow)]


class Remark(NamedTuple):
    """A text that is no data. It is searched for what would change the design."""

    table: str  # empty if it stands on none
    place: str
    text: str
    header: str | None = None  # that of its column, if it is a note and no title


@dataclass(frozen=True)
class Cell:
    """The address of one value in a network's tables."""

    table: str
    row: int
    column: str
    key: str | None = None


@dataclass
class Network:
    """Checked tables. `places` says where each row came from."""

    schema: Schema
    settings: Any
    tables: dict[str, list[Any]]
    places: dict[str, list[str]]
    origin: str
    notes: list[str] = field(default_factory=list)  # what was skipped or guessed in reading
    # By table, column and key: a header's own unit, and how many of the model's make one of it.
    units: dict[tuple[str, str, str | None], tuple[str, float]] = field(default_factory=dict)

    def nodes(self) -> Iterator[tuple[str, int, Any]]:
        for table in self.schema.node_tables:
            for index, row in enumerate(self.tables[table]):
                yield table, index, row

    def place(self, cell: Cell) -> str:
        column = f"{cell.column} {cell.key or ''}".strip()
        return f"{self.places[cell.table][cell.row]}, column '{column}'"

    def row_name(self, table: str, index: int) -> str:
        row = self.tables[table][index]
        if table == "connections":
            return f"{row.origin} -> {row.destination}"
        return f"{row.unit}.{row.name}" if table in self.schema.parents else str(row.name)

    def name_of(self, cell: Cell, column: str = "") -> str:
        """Such as `op2.load.C`."""
        words = self.row_name(cell.table, cell.row), column or cell.column, cell.key
        return ".".join(word for word in words if word)

    def unit_of(self, cell: Cell, usual: str, column: str = "") -> tuple[str, float]:
        """The unit of the cell's header, and how many of the model's make one of it."""
        return self.units.get((cell.table, column or cell.column, cell.key), (usual, 1.0))

    def __getitem__(self, cell: Cell) -> float | None:
        value = getattr(self.tables[cell.table][cell.row], cell.column)
        return value if cell.key is None else value.get(cell.key)

    def __setitem__(self, cell: Cell, value: float) -> None:
        row = self.tables[cell.table][cell.row]
        if cell.key is None:
            setattr(row, cell.column, value)
        else:
            getattr(row, cell.column)[cell.key] = value


class Findings:
    """What reading a network has turned up: faults, which refuse it, and notes for the user."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.faults: list[str] = []
        self.remarks: list[Remark] = []
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)

    def fault(self, place: str, text: str, column: object = None) -> None:
        where = place if column is None else f"{place}, column '{column}'"
        self.faults.append(f"{where}: {text}")

    def note(self, place: str, news: str, *items: str) -> None:
        """The same news of one place is told once, with all its items."""
        self._notes[f"{place}: {news}"] |= dict.fromkeys(items)

    def notes(self) -> list[str]:
        return [f"{news}{cells.listing(list(items))}." for news, items in self._notes.items()]


def refuse(origin: str, faults: list[str]) -> None:
    """Raise one error that lists all the faults, if there are any."""
    faults = list(dict.fromkeys(faults))
    if not faults:
        return
    lines = [f"  {fault}" for fault in faults[:_MAX_FAULTS_SHOWN]]
    if len(faults) > _MAX_FAULTS_SHOWN:
        lines.append(f"  ... and {len(faults) - _MAX_FAULTS_SHOWN} more.")
    count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults"
    raise LoaError("\n".join([f"{origin} has {count}:", *lines]))
