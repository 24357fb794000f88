"""Small, ordinary Pyomo models of the kinds that GDP and MINLP solvers get wrong.

``TRAPS[name].build()`` returns a fresh model. ``expect`` is one of

* a float: the global optimum, in the model's own sense (0.0 with no objective);
* ``"infeasible"`` or ``"unbounded"``;
* ``"refused:<word>"``: an error whose message contains the word, in any case;
* a tuple of these, any one of which is acceptable.

Building ``pipe_with_units`` needs ``pint``, which Pyomo uses for units.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction
from pyomo.network import Arc, Port


@dataclass(frozen=True)
class Trap:
    build: Callable[[], pyo.ConcreteModel]
    expect: float | str | tuple[float | str, ...]
    why: str


TRAPS: dict[str, Trap] = {}


def trap(expect, why):
    def register(build):
        TRAPS[build.__name__] = Trap(build, expect, why)
        return build

    return register


# Disjunctions and logic


@trap(15.5, "Maximisation; a local solve of the best reactor slides to zero feed.")
def maximise_profit():
    m = pyo.ConcreteModel()
    m.feed = pyo.Var(bounds=(0, 10), initialize=1)
    m.product = pyo.Var(bounds=(0, 20))
    m.capital = pyo.Var(bounds=(0, 10))
    m.tank = Disjunct()
    m.tank.output = pyo.Constraint(expr=m.product == 3 * pyo.log(1 + m.feed))
    m.tank.price = pyo.Constraint(expr=m.capital == 2)
    m.tube = Disjunct()
    m.tube.output = pyo.Constraint(expr=m.product == 0.09 * m.feed**2)
    m.tube.price = pyo.Constraint(expr=m.capital == 5.5)
    m.reactor = Disjunction(expr=[m.tank, m.tube])
    m.profit = pyo.Objective(expr=4 * m.product - 1.5 * m.feed - m.capital, sense=pyo.maximize)
    return m


@trap(45.0, "Purely linear GDP whose disjunctions are lists of expressions.")
def linear_job_order():
    hours = {"cut": 3, "weld": 5, "paint": 2}
    ready = {"cut": 0, "weld": 1, "paint": 4}
    weight = {"cut": 1, "weld": 3, "paint": 2}
    m = pyo.ConcreteModel()
    m.start = pyo.Var(list(hours), bounds=lambda m, j: (ready[j], 20))

    @m.Disjunction([(a, b) for a in hours for b in hours if a < b])
    def no_overlap(m, a, b):
        return [
            [m.start[a] + hours[a] <= m.start[b]],
            [m.start[b] + hours[b] <= m.start[a]],
        ]

    m.delay = pyo.Objective(expr=sum(weight[j] * (m.start[j] + hours[j]) for j in hours))
    return m


@trap(15.6421199, "An inner disjunction binds only when its parent is chosen.")
def nested_routes():
    m = pyo.ConcreteModel()
    m.feed = pyo.Var(bounds=(0, 20))
    m.conversion = pyo.Var(bounds=(0.1, 0.95))
    m.extra = pyo.Var(bounds=(0, 50))
    m.demand = pyo.Constraint(expr=m.feed * m.conversion == 6)
    m.thermal = Disjunct()
    m.thermal.level = Disjunction(
        expr=[
            [m.conversion <= 0.6, m.extra == 2],
            [m.conversion == 0.9 - 0.01 * m.feed, m.extra == 0.1 * m.feed**2],
        ]
    )
    m.catalytic = Disjunct()
    m.catalytic.cheap = Disjunct()
    m.catalytic.cheap.limit = pyo.Constraint(expr=m.conversion <= 0.5)
    m.catalytic.cheap.price = pyo.Constraint(expr=m.extra == 1)
    m.catalytic.noble = Disjunct()
    m.catalytic.noble.price = pyo.Constraint(expr=m.extra == 7 * m.conversion**2)
    m.catalytic.grade = Disjunction(expr=[m.catalytic.cheap, m.catalytic.noble])
    m.route = Disjunction(expr=[m.thermal, m.catalytic])
    m.cost = pyo.Objective(expr=1.5 * m.feed + m.extra)
    return m


@trap(
    87.5165082,
    "Indexed Blocks, three-term disjunctions, named Expressions, x**0.6 at x = 0.",
)
def indexed_plants():
    haul = {"north": 0.10, "east": 0.25, "south": 0.16}
    m = pyo.ConcreteModel()
    m.sites = pyo.Set(initialize=list(haul))

    @m.Block(m.sites)
    def plant(b, site):
        b.make = pyo.Var(bounds=(0, 70), initialize=0)
        b.capital = pyo.Var(bounds=(0, 60))
        b.scale = pyo.Expression(expr=b.make**0.6)
        b.size = Disjunct(["closed", "small", "large"])
        closed, small, large = b.size.values()
        closed.limit = pyo.Constraint(expr=b.make == 0)
        closed.price = pyo.Constraint(expr=b.capital == 0)
        small.limit = pyo.Constraint(expr=b.make <= 30)
        small.price = pyo.Constraint(expr=b.capital == 4 + 3 * b.scale)
        large.limit = pyo.Constraint(expr=b.make >= 25)
        large.price = pyo.Constraint(expr=b.capital == 12 + 2.2 * b.scale)
        b.cost = pyo.Expression(expr=b.capital + 0.8 * b.scale + haul[site] * b.make)

    m.choice = Disjunction(m.sites, rule=lambda m, s: list(m.plant[s].size.values()))
    m.demand = pyo.Constraint(expr=sum(b.make for b in m.plant.values()) >= 90)
    m.cost = pyo.Objective(expr=sum(b.cost for b in m.plant.values()))
    return m


@trap(1.33673716, "xor=False means at least one: here the optimum takes both rebates.")
def inclusive_or():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 6))
    m.y = pyo.Var(bounds=(0, 6))
    m.z = pyo.Var(bounds=(0, 4))
    m.roomy = Disjunct()
    m.roomy.rule = pyo.Constraint(expr=m.x * m.y >= 8)
    m.slim = Disjunct()
    m.slim.rule = pyo.Constraint(expr=m.x - m.y >= 3)
    m.shape = Disjunction(expr=[m.roomy, m.slim], xor=False)
    m.height = Disjunction(expr=[[m.z >= 2], [m.z**2 >= 3]], xor=False)
    rebate = 6 * m.roomy.binary_indicator_var + 2.5 * m.slim.binary_indicator_var
    m.cost = pyo.Objective(expr=m.x + 2 * m.y + m.z - rebate)
    return m


@trap(
    27.0743767,
    "Empty disjuncts; binary_indicator_var in the objective and inside exp().",
)
def empty_disjunct():
    price = {1: 4, 2: 5}
    m = pyo.ConcreteModel()
    m.lines = pyo.RangeSet(2)
    m.flow = pyo.Var(m.lines, bounds=(1, 8))
    m.loss = pyo.Var(m.lines, bounds=(0, 20))
    m.bare = Disjunct(m.lines)

    @m.Disjunct(m.lines)
    def lagged(d, i):
        d.limit = pyo.Constraint(expr=m.flow[i] <= 5)

    m.choice = Disjunction(m.lines, rule=lambda m, i: [m.lagged[i], m.bare[i]])
    y = {i: m.lagged[i].binary_indicator_var for i in m.lines}

    @m.Constraint(m.lines)
    def heat_loss(m, i):
        return m.loss[i] == 0.3 * pyo.exp(-1.2 * y[i]) * m.flow[i] ** 2

    m.profit = pyo.Objective(
        expr=sum(4 * m.flow[i] - m.loss[i] - price[i] * y[i] for i in m.lines),
        sense=pyo.maximize,
    )
    return m


@trap(-4.0, "implies, atleast, xor, equivalent, exactly: each one moves the optimum.")
def logic_propositions():
    charge = {"a": -1, "b": 6, "c": 5, "d": 7.5, "e": 2, "f": 1, "g": 3, "h": 8}
    m = pyo.ConcreteModel()
    m.U = pyo.Set(initialize=list(charge))
    m.duty = pyo.Var(m.U, bounds=(0, 2))
    m.on = Disjunct(m.U)
    m.off = Disjunct(m.U)
    for u in m.U:
        m.on[u].turndown = pyo.Constraint(expr=m.duty[u] >= 0.5)
        m.off[u].idle = pyo.Constraint(expr=m.duty[u] == 0)
    m.state = Disjunction(m.U, rule=lambda m, u: [m.on[u], m.off[u]])
    a, b, c, d, e, f, g, h = (m.on[u].indicator_var for u in m.U)
    m.rules = pyo.LogicalConstraintList()
    m.rules.add(a.implies(b))
    m.rules.add(pyo.atleast(2, b, c, d))
    m.rules.add(pyo.xor(e, f))
    m.rules.add(pyo.equivalent(g, d))
    m.rules.add(pyo.exactly(1, d, e, h))
    m.cost = pyo.Objective(
        expr=sum(charge[u] * m.on[u].binary_indicator_var - m.duty[u] ** 2 for u in m.U)
    )
    return m


@trap(8.15, "Logic inside a disjunct holds only there; two BooleanVars are untied.")
def logic_inside_disjunct():
    m = pyo.ConcreteModel()
    m.rate = pyo.Var(bounds=(0, 10))
    m.fee = pyo.Var(bounds=(0, 10))
    m.wage = pyo.Var(bounds=(0, 5))
    m.permit = pyo.BooleanVar()
    m.nights = pyo.BooleanVar()
    m.scrubber = Disjunction(expr=[[m.fee == 1 + 0.05 * m.rate**2], [m.fee == 0]])
    m.overtime = Disjunction(expr=[[m.wage == 3], [m.wage == 0]])
    scrubbed = m.scrubber.disjuncts[0].indicator_var
    overtime = m.overtime.disjuncts[0].indicator_var
    m.big = Disjunct()
    m.big.limit = pyo.Constraint(expr=m.rate <= 9)
    m.big.needs = pyo.LogicalConstraint(expr=pyo.land(m.permit, pyo.lor(m.nights, overtime)))
    m.small = Disjunct()
    m.small.limit = pyo.Constraint(expr=m.rate <= 4)
    m.small.needs = pyo.LogicalConstraint(expr=pyo.land(~m.permit, m.nights))
    m.size = Disjunction(expr=[m.big, m.small])
    m.terms = pyo.LogicalConstraint(expr=m.permit.implies(scrubbed))
    m.noise = pyo.LogicalConstraint(expr=pyo.atmost(1, m.permit, m.nights))
    m.profit = pyo.Objective(expr=0.2 * m.rate**2 - m.fee - m.wage, sense=pyo.maximize)
    return m


# Models that were edited or transformed before the solve


@trap(
    1.25 * 6**1.5 - 27,
    "A fixed indicator_var, a fixed variable, and Params changed after construction.",
)
def fixed_and_mutable():
    m = pyo.ConcreteModel()
    m.price = pyo.Param(initialize=1, mutable=True)
    m.power = pyo.Param(initialize=2, mutable=True)
    m.capacity = pyo.Param(initialize=10, mutable=True)
    m.flow = pyo.Var(bounds=(0, m.capacity))
    m.head = pyo.Var(bounds=(1, 5))
    m.running = pyo.Var(bounds=(0, 200))
    m.new = Disjunct()
    m.new.curve = pyo.Constraint(expr=m.running == m.flow**m.power)
    m.old = Disjunct()
    m.old.curve = pyo.Constraint(expr=m.running == 3 + m.head * m.flow**m.power / 1.6)
    m.pump = Disjunction(expr=[m.new, m.old])
    m.cost = pyo.Objective(expr=m.running - m.price * m.flow * m.head)
    m.price = 2.5
    m.power = 1.5
    m.capacity = 6
    m.head.fix(2)
    m.old.indicator_var.fix(True)
    return m


@trap(
    -10.125,
    "Deactivated disjuncts, constraints, blocks and objectives do not count.",
)
def deactivated_parts():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    m.y = pyo.Var(bounds=(0, 5))
    m.plot = Disjunct(["wide", "long", "small"])
    m.plot["wide"].fence = pyo.Constraint(expr=m.x + m.y <= 10)
    m.plot["long"].fence = pyo.Constraint(expr=m.x + 2 * m.y <= 9)
    m.plot["long"].trial = pyo.Constraint(expr=m.x <= 1)
    m.plot["small"].fence = pyo.Constraint(expr=m.x + m.y <= 5)
    m.choice = Disjunction(expr=list(m.plot.values()))
    m.trial = pyo.Constraint(expr=m.y <= 1)
    m.draft = pyo.Block()
    m.draft.limit = pyo.Constraint(expr=m.x <= 2)
    m.draft.choice = Disjunction(expr=[[m.x <= 0.5], [m.y <= 0.5]])
    m.draft.goal = pyo.Objective(expr=m.x)
    m.first_goal = pyo.Objective(expr=m.x + m.y)
    m.goal = pyo.Objective(expr=-m.x * m.y)
    for part in (m.plot["wide"], m.plot["long"].trial, m.trial, m.draft, m.first_goal):
        part.deactivate()
    return m


@trap(
    -((1 + math.sqrt(4.25)) ** 2),
    "Already transformed by gdp.bigm: the indicators live on deactivated disjuncts.",
)
def after_bigm():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-1, 6), initialize=1)
    m.y = pyo.Var(bounds=(-1, 6), initialize=1)
    m.zone = Disjunction(
        expr=[
            [(m.x - 1) ** 2 + (m.y - 1) ** 2 <= 1],
            [(m.x - 4) ** 2 + (m.y - 3) ** 2 <= 1],
        ]
    )
    m.nuisance = pyo.Objective(expr=-((m.x - 2) ** 2) - (m.y - 2.5) ** 2)
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    return m


@trap(-228.0, "Bilinear pooling equalities, joined by expanded Ports and Arcs.")
def pooling_with_arcs():
    price = {"regular": 8.5, "premium": 14}
    sulphur_limit = {"regular": 2.6, "premium": 1.4}
    demand = {"regular": 120, "premium": 150}
    m = pyo.ConcreteModel()
    m.grades = pyo.Set(initialize=list(price))
    m.pool = pool = pyo.Block()
    pool.sour = pyo.Var(bounds=(0, 300))
    pool.sweet = pyo.Var(bounds=(0, 300))
    pool.flow = pyo.Var(bounds=(0, 300))
    pool.sulphur = pyo.Var(bounds=(1, 3), initialize=3)
    pool.total = pyo.Constraint(expr=pool.flow == pool.sour + pool.sweet)
    pool.mix = pyo.Constraint(expr=pool.sulphur * pool.flow == 3 * pool.sour + pool.sweet)
    pool.outlet = Port()
    pool.outlet.add(pool.flow, "flow", Port.Extensive)
    pool.outlet.add(pool.sulphur, "sulphur")

    @m.Block(m.grades)
    def blender(b, g):
        b.flow = pyo.Var(bounds=(0, 300))
        b.sulphur = pyo.Var(bounds=(1, 3), initialize=3)
        b.direct = pyo.Var(bounds=(0, 300))
        b.sold = pyo.Expression(expr=b.flow + b.direct)
        b.market = pyo.Constraint(expr=b.sold <= demand[g])
        b.quality = pyo.Constraint(
            expr=b.sulphur * b.flow + 2 * b.direct <= sulphur_limit[g] * b.sold
        )
        b.inlet = Port()
        b.inlet.add(b.flow, "flow", Port.Extensive)
        b.inlet.add(b.sulphur, "sulphur")

    m.pipe = Arc(
        m.grades,
        rule=lambda m, g: {"source": pool.outlet, "destination": m.blender[g].inlet},
    )
    m.fee = pyo.Var(bounds=(0, 100))
    m.contract = Disjunction(expr=[[m.fee == 100], [m.fee == 0, pool.sweet == 0]])
    sales = sum(price[g] * b.sold - 9 * b.direct for g, b in m.blender.items())
    m.cost = pyo.Objective(expr=5 * pool.sour + 14 * pool.sweet + m.fee - sales)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    return m


@trap(213.120848, "Units and units.convert() put unit objects into the expressions.")
def pipe_with_units():
    u = pyo.units
    m = pyo.ConcreteModel()
    m.flow = pyo.Param(initialize=180, units=u.m**3 / u.hour, mutable=True)
    m.bore = pyo.Var(bounds=(0.08, 0.5), units=u.m)
    m.speed = pyo.Var(bounds=(0.1, 10), units=u.m / u.s)
    m.drop = pyo.Var(bounds=(0, 3000), units=u.kPa)
    m.capital = pyo.Var(bounds=(0, 1000))
    m.continuity = pyo.Constraint(
        expr=m.speed * math.pi / 4 * m.bore**2 == u.convert(m.flow, u.m**3 / u.s)
    )
    drag = u.convert(100 * u.m / m.bore * 500 * u.kg / u.m**3 * m.speed**2, u.kPa)
    m.material = Disjunction(
        expr=[
            [m.drop == 0.03 * drag, m.capital == 900 * m.bore / u.m],
            [m.drop == 0.015 * drag, m.capital == 10 + 950 * m.bore / u.m],
        ]
    )
    m.cost = pyo.Objective(expr=m.capital + 2 * m.drop / u.kPa)
    return m


# Nonlinear terms


@trap(19 - math.sqrt(3), "abs() of both signs, ranged constraints, a constant offset.")
def abs_ranged_offset():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-5, 5), initialize=-1)
    m.y = pyo.Var(bounds=(-5, 5), initialize=-3)
    m.area = pyo.Constraint(expr=pyo.inequality(1, m.x * m.y, 4))
    m.low = Disjunct()
    m.low.band = pyo.Constraint(expr=(-5, m.x + m.y, -4.5))
    m.high = Disjunct()
    m.high.band = pyo.Constraint(expr=(3, m.x + m.y, 4))
    m.side = Disjunction(expr=[m.low, m.high])
    m.cost = pyo.Objective(expr=25 + abs(m.x - 1) - 2 * abs(m.y + 0.5))
    return m


@trap(31.7142857, "General integers in products: a 0-1 no-good cut is not valid.")
def integer_products():
    m = pyo.ConcreteModel()
    m.rows = pyo.Var(domain=pyo.Integers, bounds=(1, 9))
    m.columns = pyo.Var(domain=pyo.PositiveIntegers, bounds=(None, 12))
    m.pitch = pyo.Var(bounds=(0.5, 4))
    m.tubes = pyo.Constraint(expr=m.rows * m.columns >= 26)
    m.width = pyo.Constraint(expr=m.pitch * m.columns >= 10)
    m.frame = Disjunction(expr=[[m.rows <= 2], [m.rows >= 4]])
    m.cost = pyo.Objective(expr=3 * m.rows + 2 * m.columns + m.rows * m.pitch)
    return m


@trap(
    3 + 4 / 6 + 2 * math.sqrt(6) - math.log(6),
    "log, sqrt and 1/flow are singular at the zero flow of the unit that is not built.",
)
def zero_flow_domains():
    fixed = {1: 3, 2: 2}
    fouling = {1: 4, 2: 12}
    m = pyo.ConcreteModel()
    m.U = pyo.RangeSet(2)
    m.flow = pyo.Var(m.U, bounds=(0, 10), initialize=0)
    m.cost = pyo.Var(m.U, bounds=(0, 40))

    @m.Disjunction(m.U)
    def built(m, i):
        f = m.flow[i]
        cost = fixed[i] + fouling[i] / f + 2 * pyo.sqrt(f) - pyo.log(f)
        return [[f >= 0.5, m.cost[i] == cost], [f == 0, m.cost[i] == 0]]

    m.treat = pyo.Constraint(expr=m.flow[1] + m.flow[2] == 6)
    m.total = pyo.Objective(expr=m.cost[1] + m.cost[2])
    return m


@trap(-7.38173706, "Odd powers and a trilinear term on ranges that cross zero.")
def signs_across_zero():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 2.5), initialize=0)
    m.y = pyo.Var(bounds=(-2, 2), initialize=0)
    m.z = pyo.Var(bounds=(-1, 2), initialize=0)
    m.side = Disjunction(expr=[[m.x + m.y >= 1], [m.x * m.z <= -1.5, m.y**3 >= -1]])
    m.cost = pyo.Objective(expr=m.x**3 - 3 * m.x + m.x * m.y * m.z + 0.1 * m.y**5)
    return m


@trap(6.79932508, "x/y, x**y with a base on both sides of 1, and 2**x.")
def ratio_and_exponents():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0.3, 4))
    m.y = pyo.Var(bounds=(0.5, 3))
    m.regime = Disjunction(expr=[[m.x / m.y >= 1.2], [2**m.x - m.y >= 1]])
    m.cost = pyo.Objective(expr=m.x**m.y + 6 * m.x / m.y)
    return m


@trap(5328.73618, "Chen's log-mean temperature difference in an optional exchanger.")
def chen_exchanger():
    m = pyo.ConcreteModel()
    m.duty = pyo.Var(bounds=(0, 900))
    m.area = pyo.Var(bounds=(0, 200))
    m.hot_end = pyo.Var(bounds=(5, 110))
    m.cold_end = pyo.Var(bounds=(5, 110))
    m.capital = pyo.Var(bounds=(0, 20000))
    lmtd = (m.hot_end * m.cold_end * (m.hot_end + m.cold_end) / 2) ** (1 / 3)
    m.match = Disjunction(
        expr=[
            [
                m.hot_end == 110 - m.duty / 15,
                m.cold_end == 110 - m.duty / 10,
                m.duty == 0.5 * m.area * lmtd,
                m.capital == 500 + 150 * m.area**0.8,
            ],
            [m.duty == 0, m.area == 0, m.capital == 0],
        ]
    )
    m.cost = pyo.Objective(expr=m.capital + 8 * (1050 - m.duty) + (900 - m.duty))
    return m


# Bounds and numerics


@trap(29.8668908, "No upper bound is declared, but the constraints bound everything.")
def implied_bounds():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.NonNegativeReals)
    m.y = pyo.Var(domain=pyo.NonNegativeReals)
    m.lead = pyo.Var()
    m.swing = pyo.Var()
    m.budget = pyo.Constraint(expr=m.x + 2 * m.y <= 12)
    m.difference = pyo.Constraint(expr=m.lead == m.x - m.y)
    m.reach = pyo.Constraint(expr=m.swing**2 + m.x <= 16)
    m.side = Disjunction(expr=[[m.lead >= 5], [m.lead <= -1]])
    m.gain = pyo.Objective(expr=m.x * m.y - m.swing * m.y, sense=pyo.maximize)
    return m


@trap(
    (-2_150_000.0, "refused:drift"),
    "Nothing bounds a factor of a product: solve it or name it, never invent a box.",
)
def free_variable_in_product():
    m = pyo.ConcreteModel()
    m.drift = pyo.Var()
    m.gain = pyo.Var(bounds=(1, 3))
    m.fee = pyo.Var(bounds=(0, 1e5))
    m.mode = Disjunction(expr=[[m.gain <= 1.5, m.fee == 0], [m.gain >= 2.5, m.fee == 1e5]])
    m.cost = pyo.Objective(expr=1e-6 * m.drift**2 - m.gain * m.drift + m.fee)
    return m


@trap(6.59208386, "Six consistent equalities in four variables: no degrees of freedom.")
def redundant_balances():
    m = pyo.ConcreteModel()
    m.vapour = pyo.Var(bounds=(0, 10))
    m.liquid = pyo.Var(bounds=(0, 10))
    m.y = pyo.Var(bounds=(0, 1))
    m.x = pyo.Var(bounds=(0, 1))
    light = m.vapour * m.y + m.liquid * m.x
    heavy = m.vapour * (1 - m.y) + m.liquid * (1 - m.x)
    m.total = pyo.Constraint(expr=m.vapour + m.liquid == 10)
    m.light = pyo.Constraint(expr=light == 4)
    m.heavy = pyo.Constraint(expr=heavy == 6)
    m.mass = pyo.Constraint(expr=78 * light + 92 * heavy == 864)
    m.drum = Disjunction(
        expr=[
            [m.vapour == 3, m.y * (1 + 1.5 * m.x) == 2.5 * m.x],
            [m.vapour == 5, m.y * (1 + 3 * m.x) == 4 * m.x],
        ]
    )
    m.value = pyo.Objective(expr=10 * m.y + 0.2 * m.vapour, sense=pyo.maximize)
    return m


@trap(4.75, "Coefficients and ranges run from 1e-6 to 1e7.")
def badly_scaled():
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(bounds=(1e3, 1e7))
    m.dose = pyo.Var(bounds=(1e-6, 1e-3))
    m.fee = pyo.Var(bounds=(0, 1))
    m.delivered = pyo.Constraint(expr=m.flow * m.dose >= 500)
    m.licence = Disjunction(
        expr=[[m.flow <= 1e6, m.fee == 0], [1e7 * m.dose <= 2000, m.fee == 0.25]]
    )
    m.cost = pyo.Objective(expr=1e-6 * m.flow + 1e4 * m.dose + m.fee)
    return m


@trap(0.0, "Pure NLP started near a local minimum; a relative gap means nothing at 0.")
def zero_optimum_nlp():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-3, 3), initialize=1.5)
    m.y = pyo.Var(bounds=(-4, 4), initialize=1)
    m.misfit = pyo.Objective(expr=(m.x * m.y - 2) ** 2 + (m.x**2 - 1) ** 2 + 0.5 * (m.y + 2) ** 2)
    return m


# Answers other than an optimum


@trap(0.0, "No objective: find any feasible point, and add no objective to the model.")
def no_objective():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-4, 4), initialize=2)
    m.y = pyo.Var(bounds=(-4, 4), initialize=2)
    m.curve = pyo.Constraint(expr=m.x * m.y == 3)
    m.side = Disjunction(expr=[[m.x + m.y >= 5.5], [m.x - m.y >= 2, m.x <= 0]])
    return m


@trap(
    "infeasible",
    "Three units that must all differ in pairs: the logic has no model.",
)
def infeasible_logic():
    m = pyo.ConcreteModel()
    m.U = pyo.RangeSet(3)
    m.x = pyo.Var(m.U, bounds=(0, 5))
    m.state = Disjunction(m.U, rule=lambda m, i: [[m.x[i] ** 2 >= 1], [m.x[i] == 0]])
    on = {i: m.state[i].disjuncts[0].indicator_var for i in m.U}
    m.differ = pyo.LogicalConstraint(m.U, rule=lambda m, i: on[i].xor(on[i % 3 + 1]))
    m.cost = pyo.Objective(expr=pyo.quicksum(m.x.values()))
    return m


@trap("infeasible", "Both disjuncts are empty sets, though their relaxations are not.")
def infeasible_nonconvex():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    m.y = pyo.Var(bounds=(0, 4))
    m.total = pyo.Constraint(expr=m.x + m.y == 4)
    m.shape = Disjunction(expr=[[m.x * m.y >= 4.2], [m.x * m.y >= 3.5, m.x**2 + m.y**2 >= 9.5]])
    m.cost = pyo.Objective(expr=m.x)
    return m


@trap(
    "unbounded",
    "An inequality written the wrong way round lets sales grow for ever.",
)
def unbounded_sales():
    m = pyo.ConcreteModel()
    m.rate = pyo.Var(bounds=(1, 5))
    m.hours = pyo.Var(bounds=(1, 8))
    m.made = pyo.Var(bounds=(0, 40))
    m.sales = pyo.Var(domain=pyo.NonNegativeReals)
    m.output = pyo.Constraint(expr=m.made == m.rate * m.hours)
    m.stock = pyo.Constraint(expr=m.sales >= m.made)
    m.shift = Disjunction(expr=[[m.hours <= 4], [m.hours >= 6, m.rate <= 3]])
    m.profit = pyo.Objective(expr=2 * m.sales - m.made, sense=pyo.maximize)
    return m


@trap("refused:objective", "Two active objectives: picking either one is a guess.")
def two_objectives():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.band = Disjunction(expr=[[m.x <= 2], [m.x >= 6]])
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2)
    m.output = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


@trap(-5.0, "Expr_if must not be frozen at its starting branch.")
def tariff_with_expr_if():
    m = pyo.ConcreteModel()
    m.use = pyo.Var(bounds=(1, 10), initialize=2)
    m.band = Disjunction(expr=[[m.use <= 3], [m.use >= 3.5]])
    tariff = pyo.Expr_if(IF=m.use <= 4, THEN=3 * m.use, ELSE=8 + m.use)
    m.cost = pyo.Objective(expr=tariff - 2.5 * m.use + 0.02 * m.use**2)
    return m
