"""The tables of a water network. Flows are in t/h, concentrations in ppm and loads in kg/h."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from loa.networks.tables.schema import (
    FLOWS,
    Amount,
    Choice,
    Conflict,
    ConnectionRow,
    Exponent,
    NamedRow,
    Names,
    NodeRow,
    Number,
    Percent,
    Positive,
    Recovery,
    Row,
    Schema,
    Settings,
    Switch,
    Text,
)

REJECT = "reject"  # a connection from `RO reject` leaves the unit `RO` by that outlet


class WaterSettings(Settings):
    contaminants: Names = Field(description="their names, separated by commas")
    objective: Annotated[Literal["cost", "freshwater"], Choice] = Field(
        "cost", description="what to minimise: cost or freshwater"
    )
    formulation: Annotated[Literal["total_flow", "component"], Choice] = Field(
        "total_flow", description="total_flow or component; the optimum is the same"
    )
    hours: Positive = Field(8000.0, description="hours of operation in a year")
    annualise: Amount = Field(0.1, description="the share of an investment that is paid each year")
    cost_curve: Annotated[Literal["concave", "chord"], Choice] = Field(
        "concave", description="concave powers, or their chords between the flow limits"
    )
    cost_shift: Amount = Field(0.0, description="t/h added to a flow before its power is taken")
    recycle_process: Switch = Field(False, description="may a process feed itself?")
    recycle_treatment: Switch = Field(False, description="may a treatment unit feed itself?")
    source_to_treatment: Switch = Field(True, description="may a source feed a treatment unit?")
    source_to_sink: Switch = Field(True, description="may a source feed a sink?")


class Source(NodeRow):
    concentration: dict[str, Amount] = Field({}, description="ppm; empty for 0")
    price: Number = Field(0.0, description="per t")
    fresh: Switch = Field(True, description="false for waste water, which is not freshwater")


class Process(NodeRow):
    load: dict[str, Amount] = Field({}, description="kg/h that the water takes up; empty for 0")
    loss: Amount = Field(0.0, description="t/h of clean water that leave, as by evaporation")
    gain: Amount = Field(0.0, description="t/h of clean water that are added, as by a reaction")
    max_inlet: dict[str, Amount] = Field({}, description="ppm; empty for no limit")
    max_outlet: dict[str, Amount] = Field({}, description="ppm; empty for no limit")


class Equipment(Row):
    """How a treatment unit works and what it costs. A technology's cells replace its unit's."""

    removal: dict[str, Percent] = Field({}, description="percent removed; empty for 0")
    outlet: dict[str, Amount] = Field({}, description="a fixed outlet concentration, ppm")
    recovery: Recovery = Field(100.0, description="percent of the feed that is not rejected")
    partition: dict[str, Positive] = Field({}, description="a membrane's distribution constant")
    solvent: dict[str, Amount] = Field({}, description="ppm in a membrane's organic phase")
    area: Positive | None = Field(None, description="a membrane's whole area, m2")
    transfer: Positive | None = Field(None, description="a membrane's transport coefficient, m/s")
    investment: Amount = Field(0.0, description="the unit costs investment * flow^exponent")
    exponent: Exponent = Field(0.7, description="of the flow, in the investment")
    fixed_cost: Amount = Field(0.0, description="an investment that does not depend on the flow")
    operating_cost: Amount = Field(0.0, description="per t")
    existing: Switch = Field(False, description="true if its investment is paid already")

    def equipment_conflicts(self) -> Iterator[Conflict]:
        ways = ("removal", "outlet", "partition")
        for position, way in enumerate(ways):
            for other in ways[:position]:
                for c in getattr(self, way).keys() & getattr(self, other).keys():
                    yield f"{way} {c}", f"'{other} {c}' is given too. Keep one of the two."


class Treatment(Equipment, NodeRow):
    optional: Switch = Field(False, description="true if the unit need not be built")
    max_inlet: dict[str, Amount] = Field({}, description="ppm; empty for no limit")
    max_outlet: dict[str, Amount] = Field({}, description="ppm; empty for no limit")

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        yield from self.equipment_conflicts()


class Technology(Equipment, NamedRow):
    unit: Text = Field(description="the treatment unit that may use it")

    def conflicts(self) -> Iterator[Conflict]:
        return self.equipment_conflicts()


class Sink(NodeRow):
    max_inlet: dict[str, Amount] = Field({}, description="ppm; empty for no limit")
    price: Number = Field(0.0, description="per t discharged")


class Pipe(ConnectionRow):
    fixed_cost: Amount = Field(0.0, description="an investment, paid if the pipe is built")
    yearly_cost: Amount = Field(0.0, description="paid each year if the pipe is built")
    investment: Amount = Field(0.0, description="the pipe costs investment * flow^exponent")
    exponent: Exponent = Field(0.6, description="of the flow, in the investment")
    operating_cost: Amount = Field(0.0, description="per t")
    existing: Switch = Field(False, description="true if its investment is paid already")


WATER = Schema(
    kind="water",
    settings=WaterSettings,
    tables={
        "sources": Source,
        "processes": Process,
        "treatments": Treatment,
        "technologies": Technology,
        "sinks": Sink,
        "connections": Pipe,
    },
    required=("sources", "sinks"),
    links=frozenset(
        (start, end)
        for start in ("sources", "processes", "treatments")
        for end in ("processes", "treatments", "sinks")
    ),
    keys="contaminants",
    units={
        **dict.fromkeys((*FLOWS, "loss", "gain", "cost_shift"), "t/h"),
        **dict.fromkeys(("concentration", "max_inlet", "max_outlet", "outlet", "solvent"), "ppm"),
        **dict.fromkeys(("removal", "recovery"), "%"),
        **dict.fromkeys(("price", "operating_cost"), "$/t"),
        **dict.fromkeys(("investment", "fixed_cost"), "$"),
        **dict.fromkeys(("exponent", "partition", "annualise"), "fraction"),
        "yearly_cost": "$/yr",
        "load": "kg/h",
        "area": "m2",
        "transfer": "m/s",
        "hours": "h",
    },
    percentages=("removal", "recovery"),
    side_outlets={"treatments": REJECT},
    parents={"technologies": ("unit", "treatments")},
)
