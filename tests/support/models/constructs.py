"""More traps: one model for each construct and each kind of fault, with a closed-form answer."""

import math

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.core.expr import MaxExpression
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import loa
from support.models.traps import Trap

CONSTRUCTS = {}


def expect(answer, cases=CONSTRUCTS):
    def register(fill):
        def build():
            model = pyo.ConcreteModel()
            other = fill(model)
            return model if other is None else other

        cases[fill.__name__] = Trap(build, answer, "")

    return register


def minimise(m, cost):
    m.goal = pyo.Objective(expr=cost)


def maximise(m, gain):
    m.goal = pyo.Objective(expr=gain, sense=pyo.maximize)


def declare(m, **ranges):
    for name, bounds in ranges.items():
        m.add_component(name, pyo.Var(bounds=bounds))
    return [m.component(name) for name in ranges]


def require(block, *relations):
    block.rules = pyo.ConstraintList()
    for relation in relations:
        block.rules.add(relation)


FREE = (None, None)

# Disjunctions


@expect(0.25)
def two_hundred_terms(m):
    (x,) = declare(m, x=FREE)
    m.size = Disjunction(expr=[[x == 3 * k] for k in range(200)])
    minimise(m, (x - 300.5) ** 2)


@expect(1.0)
def many_terms_with_own_variables(m):
    m.x = pyo.Var(range(60), bounds=(0, 9))
    m.pick = Disjunction(expr=[[m.x[k] ** 2 >= (1 + abs(k - 40) / 10) ** 2] for k in range(60)])
    minimise(m, sum(m.x.values()))


@expect(6.0)
def six_levels_of_nesting(m):
    (x,) = declare(m, x=(0, 10))
    block = m
    for level in range(1, 7):
        block.deeper, block.stop = Disjunct(), Disjunct()
        block.deeper.floor = pyo.Constraint(expr=x >= level)
        block.stop.floor = pyo.Constraint(expr=x**2 >= (10 - level / 2) ** 2)
        block.choice = Disjunction(expr=[block.deeper, block.stop])
        block = block.deeper
    minimise(m, x)


@expect(-3.0)
def child_is_false_under_a_false_parent(m):
    m.a, m.b = Disjunct(), Disjunct()
    m.a.bonus, m.a.plain = Disjunct(), Disjunct()
    m.a.inner = Disjunction(expr=[m.a.bonus, m.a.plain])
    m.outer = Disjunction(expr=[m.a, m.b])
    minimise(m, -2 * m.a.bonus.binary_indicator_var - 3 * m.b.binary_indicator_var)


@expect(0.0)
def child_of_a_deactivated_parent(m):
    m.a, m.b = Disjunct(), Disjunct()
    m.a.bonus, m.a.plain = Disjunct(), Disjunct()
    m.a.inner = Disjunction(expr=[m.a.bonus, m.a.plain])
    m.outer = Disjunction(expr=[m.a, m.b])
    m.a.deactivate()
    minimise(m, -m.a.bonus.binary_indicator_var)


@expect(2.0)
def outer_disjuncts_in_an_inner_disjunction(m):
    (x,) = declare(m, x=(0, 9))
    m.d = Disjunct(range(4), rule=lambda d, k: require(d, x >= [1, 3, 2, 4][k]))
    m.d[0].inner = Disjunction(expr=[m.d[2], m.d[3]])
    m.outer = Disjunction(expr=[m.d[0], m.d[1]])
    minimise(m, x)


@expect(2.0)
def disjunct_shared_by_rival_parents(m):
    (x,) = declare(m, x=(0, 9))
    m.d = Disjunct(range(5), rule=lambda d, k: require(d, x >= [1, 3, 2, 6, 7][k]))
    m.d[0].inner = Disjunction(expr=[m.d[2], m.d[3]])
    m.d[1].inner = Disjunction(expr=[m.d[2], m.d[4]])
    m.outer = Disjunction(expr=[m.d[0], m.d[1]])
    minimise(m, x)


@expect(3.0)
def disjunct_shared_by_two_disjunctions(m):
    (x,) = declare(m, x=(0, 9))
    m.d = Disjunct(range(3), rule=lambda d, k: require(d, x >= [4, 2, 3][k]))
    m.first = Disjunction(expr=[m.d[0], m.d[1]])
    m.second = Disjunction(expr=[m.d[0], m.d[2]])
    minimise(m, x)


@expect(-1.0)
def disjunct_in_no_disjunction(m):
    (x,) = declare(m, x=(0, 9))
    m.extra = Disjunct(rule=lambda d: require(d, x**2 >= 16))
    minimise(m, x - 5 * m.extra.binary_indicator_var)


@expect(3.0)
def one_term_disjunction(m):
    (x,) = declare(m, x=(0, 9))
    m.only = Disjunction(expr=[[x**2 >= 9]])
    minimise(m, x)


@expect("infeasible")
def every_disjunct_deactivated(m):
    (x,) = declare(m, x=(0, 9))
    m.choice = Disjunction(expr=[[x <= 1], [x >= 2]])
    for disjunct in m.choice.disjuncts:
        disjunct.deactivate()
    minimise(m, x)


@expect(4.0)
def trivial_constraints_in_disjuncts(m):
    (x,) = declare(m, x=(0, 9))
    m.no = Disjunct(rule=lambda d: require(d, pyo.Constraint.Infeasible))
    m.yes = Disjunct(rule=lambda d: require(d, pyo.Constraint.Feasible, x >= 4))
    m.choice = Disjunction(expr=[m.no, m.yes])
    minimise(m, x)


@expect(5.0)
def disjunct_uses_its_own_and_its_rivals_indicator(m):
    (x,) = declare(m, x=(0, 9))
    m.a, m.b = Disjunct(), Disjunct()
    a, b = m.a.binary_indicator_var, m.b.binary_indicator_var
    require(m.a, x >= 6 * a - 5 * b)
    require(m.b, x * b >= 5 + 3 * a)
    m.choice = Disjunction(expr=[m.a, m.b])
    minimise(m, x)


@expect(4.0)
def indicator_fixed_just_below_one(m):
    (x,) = declare(m, x=(0, 9))
    m.choice = Disjunction(expr=[[x**2 >= 16], [x >= 1]])
    m.choice.disjuncts[0].binary_indicator_var.fix(1 - 1e-9, skip_validation=True)
    minimise(m, x)


@expect(2.0)
def reference_to_the_rows_of_disjuncts(m):
    (x,) = declare(m, x=(0, 9))
    m.d = Disjunct([2, 5])
    for k, disjunct in m.d.items():
        disjunct.floor = pyo.Constraint(expr=x >= k)
    m.choice = Disjunction(expr=list(m.d.values()))
    m.floors = pyo.Reference(m.d[:].floor)
    minimise(m, x)


@expect(5.0)
def block_of_references_into_a_disjunct(m):
    (x,) = declare(m, x=(0, 9))
    m.d = Disjunct()
    m.d.floor = pyo.Constraint(expr=x >= 5)
    m.part = pyo.Block()
    m.part.floor = pyo.Reference(m.d.floor)
    minimise(m.part, x)
    m.part.whole = [m]  # keeps the parent alive
    return m.part


@expect(3.0)
def fixed_variable_outside_a_domain_rules_out_its_disjunct(m):
    x, flow = declare(m, x=(0, 9), flow=(0, 5))
    m.choice = Disjunction(expr=[[x >= pyo.log(flow)], [x >= 3]])
    flow.fix(0)
    minimise(m, x)


# Logic


@expect(2.0)
def logic_on_fixed_booleans(m):
    m.p = pyo.BooleanVar(range(3))
    (x,) = declare(m, x=(0, 9))
    m.choice = Disjunction(expr=[[x >= 2], [x >= 1]])
    first = m.choice.disjuncts[0].indicator_var
    m.rule = pyo.LogicalConstraint(expr=pyo.xor(m.p[0], m.p[1]).implies(first) & ~m.p[2])
    for k, value in enumerate([True, False, False]):
        m.p[k].fix(value)
    minimise(m, x)


@expect(3.0)
def boolean_with_an_associated_binary(m):
    m.p, m.y = pyo.BooleanVar(range(3)), pyo.Var(range(3), domain=pyo.Binary)
    for k in range(3):
        m.p[k].associate_binary_var(m.y[k])
    m.rule = pyo.LogicalConstraint(expr=pyo.atleast(2, m.p))
    minimise(m, sum((k + 1) * m.y[k] for k in range(3)))


@expect(14.0)
def all_different_integers(m):
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(1, 5))
    m.rule = pyo.LogicalConstraint(expr=pyo.all_different(list(m.n.values())))
    minimise(m, sum(n**2 for n in m.n.values()))


@expect(2.0)
def count_given_by_an_integer(m):
    m.p, m.n = pyo.BooleanVar(range(4)), pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    m.count = pyo.LogicalConstraint(expr=pyo.exactly(m.n, m.p))
    m.some = pyo.LogicalConstraint(expr=(m.p[0] | m.p[1]) & (m.p[2] | m.p[3]))
    minimise(m, m.n)


@expect(3.0)
def long_count_inside_logic(m):
    m.p, m.y = pyo.BooleanVar(range(600)), pyo.Var(range(600), domain=pyo.Binary)
    for k in range(600):
        m.p[k].associate_binary_var(m.y[k])
    m.rule = pyo.LogicalConstraint(expr=pyo.lor(pyo.count_if(m.p) >= 3, m.p[599]))
    minimise(m, sum(m.y.values()) + 9 * m.y[599])


@expect(1.0)
def disjunction_of_logical_statements(m):
    m.p, (x,) = pyo.BooleanVar(range(2)), declare(m, x=(0, 9))
    m.choice = Disjunction(expr=[[m.p[0] & ~m.p[1], x >= 1], [m.p[0] & m.p[1], x >= 0.5]])
    m.rule = pyo.LogicalConstraint(expr=~m.p[1])
    minimise(m, x)


# Other components


@expect(7.0)
def sos1_on_variables_that_rows_bound(m):
    m.x = pyo.Var(range(3), domain=pyo.NonNegativeReals)
    require(m, *(m.x[k] <= [4, 7, 5][k] for k in range(3)))
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    maximise(m, sum(m.x.values()))


@expect(9.0)
def sos2_follows_its_weights(m):
    m.x = pyo.Var(range(4), bounds=lambda m, k: (0, [5, 6, 1, 3][k]))
    m.two = pyo.SOSConstraint(var=m.x, sos=2, weights={0: 1, 2: 2, 1: 3, 3: 4})
    maximise(m, sum(m.x.values()))


@expect(4.0)
def sos_inside_a_disjunct(m):
    m.x = pyo.Var(range(2), bounds=(0, 3))
    m.a, m.b = Disjunct(), Disjunct()
    m.a.one = pyo.SOSConstraint(var=m.x, sos=1)
    m.choice = Disjunction(expr=[m.a, m.b])
    maximise(m, m.x[0] + m.x[1] - 2 * m.b.binary_indicator_var)


def _piecewise(m, form):
    x, y = declare(m, x=(0, 4), y=FREE)
    m.curve = pyo.Piecewise(
        y, x, pw_pts=[0, 1, 2, 3, 4], f_rule=[3, 1, 4, 0, 5], pw_constr_type="EQ", pw_repn=form
    )
    require(m, x <= 2.5)
    minimise(m, y + 0.1 * x**2)


for _form in ("SOS2", "DCC", "INC", "LOG"):

    def _fill(m, form=_form):
        _piecewise(m, form)

    _fill.__name__ = f"piecewise_{_form.lower()}"
    expect(1.1)(_fill)


def _two_ports(m):
    for name in ("source", "sink"):
        m.add_component(name, block := pyo.Block())
        declare(block, flow=(0, 10))
        block.port = Port(initialize={"flow": block.flow})


@expect(13.0)
def unexpanded_arc_inside_a_disjunct(m):
    _two_ports(m)
    m.piped, m.apart = Disjunct(), Disjunct()
    m.piped.arc = Arc(source=m.source.port, destination=m.sink.port)
    require(m.apart, m.sink.flow <= 2)
    m.choice = Disjunction(expr=[m.piped, m.apart])
    require(m, m.source.flow <= 4)
    maximise(m, m.sink.flow**2 - 0.75 * m.source.flow)


@expect(8.0)
def unexpanded_arc_in_a_block_with_an_outside_variable(m):
    (limit,) = declare(m, limit=(0, 4))
    m.part = part = pyo.Block()
    _two_ports(part)
    part.arc = Arc(source=part.source.port, destination=part.sink.port)
    require(part, part.source.flow <= limit)
    maximise(part, part.sink.flow + limit)
    part.whole = (lambda: m,)  # keeps the parent alive
    return part


def _arc_and_a_chain(m, links):
    _two_ports(m)
    m.arc, level = Arc(source=m.source.port, destination=m.sink.port), m.sink.flow
    for _ in range(links):
        level = abs(level)
    require(m, m.source.flow >= 2)
    minimise(m, level)


@expect(2.0)
def unexpanded_arc_beside_a_deep_expression(m):
    _arc_and_a_chain(m, 145)


@expect("refused:expand_arcs")
def unexpanded_arc_beside_one_too_deep_to_copy(m):
    _arc_and_a_chain(m, 3000)


@expect(1.1**-10)
def discretised_differential_equation(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.x, m.k = pyo.Var(m.t, bounds=(0, 2)), pyo.Var(bounds=(0, 1))
    m.rate = DerivativeVar(m.x)
    m.decay = pyo.Constraint(m.t, rule=lambda m, t: m.rate[t] == -m.k * m.x[t])
    m.x[0].fix(1)
    minimise(m, m.x[1])
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=10)


def _two_discs(m, transformation):
    x, y = declare(m, x=(-1, 6), y=(-1, 6))
    m.zone = Disjunction(expr=[[x**2 + y**2 <= 1], [(x - 4) ** 2 + (y - 3) ** 2 <= 1]])
    minimise(m, (x - 2.4) ** 2 + (y - 1.8) ** 2)
    pyo.TransformationFactory(transformation).apply_to(m)


@expect(1.0)
def after_hull(m):
    _two_discs(m, "gdp.hull")


@expect(1.0)
def after_binary_multiplication(m):
    _two_discs(m, "gdp.binary_multiplication")


@expect(2.0)
def after_logic_became_rows(m):
    (x,) = declare(m, x=(0, 9))
    m.choice, m.p = Disjunction(expr=[[x >= 2], [x >= 1]]), pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=m.p & m.p.implies(m.choice.disjuncts[0].indicator_var))
    minimise(m, x)
    pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(m)


@expect(1.0)
def after_complementarity_became_a_disjunction(m):
    x, y = declare(m, x=(0, 5), y=(0, 5))
    m.pair = Complementarity(expr=complements(x >= 0, y >= 0))
    minimise(m, (x - 1) ** 2 + (y - 2) ** 2)
    pyo.TransformationFactory("mpec.simple_disjunction").apply_to(m)


@expect(0.0)
def empty_model(m):
    pass


@expect(4.5)
def constant_objective(m):
    (x,) = declare(m, x=(0, 1))
    require(m, x**2 >= 0.5)
    maximise(m, 4.5)


@expect(6.0)
def everything_fixed(m):
    x, y = declare(m, x=(0, 5), y=(0, 5))
    require(m, x * y >= 5)
    minimise(m, x * y)
    x.fix(2)
    y.fix(3)


@expect(36.0)
def plain_lp(m):
    x, y = declare(m, x=(0, None), y=(0, None))
    require(m, x <= 4, 2 * y <= 12, 3 * x + 2 * y <= 18)
    maximise(m, 3 * x + 5 * y)


@expect(40.0)
def plain_milp_with_unbounded_integers(m):
    m.n = pyo.Var(range(2), domain=pyo.NonNegativeIntegers)
    require(m, m.n[0] + m.n[1] <= 6, 5 * m.n[0] + 9 * m.n[1] <= 45)
    maximise(m, 5 * m.n[0] + 8 * m.n[1])


@expect(2.0)
def infinite_and_variable_sides(m):
    x, y = declare(m, x=(-math.inf, 1e30), y=(1, 3))
    m.cap = pyo.Param(initialize=math.inf, mutable=True)
    require(m, x <= m.cap, (None, x * y, m.cap), y + 1 <= x)
    minimise(m, x)


@expect(3.0)
def unsupported_functions_of_constants(m):
    x, y = declare(m, x=(0, 9), y=(0, 9))
    m.p = pyo.Param(initialize=1.5, mutable=True)
    m.twice = pyo.ExternalFunction(lambda value: 2 * value)
    require(m, x >= pyo.floor(m.p) + pyo.tanh(y) + m.twice(y + 1))
    y.fix(0)
    minimise(m, x + pyo.Expr_if(IF=m.p >= 2, THEN=pyo.log(x - 20), ELSE=0))


# Operators


@expect(-16.0)
def product_of_four_signed_factors(m):
    m.x = pyo.Var(range(4), bounds=(-2, 2))
    minimise(m, math.prod(m.x.values()))


@expect(-6.0)
def quotient_with_a_negative_divisor(m):
    x, y = declare(m, x=(-1, 3), y=(-4, -0.5))
    minimise(m, x / y)


@expect(-4.0)
def divisor_of_either_sign(m):
    x, y = declare(m, x=(1, 2), y=(-3, 3))
    m.side = Disjunction(expr=[[y <= -0.5], [y >= 0.25]])
    minimise(m, x / y)


@expect(2.0)
def even_pole_inside_the_range(m):
    (x,) = declare(m, x=(-3, 0.5))
    minimise(m, x**2 + x**-2)


@expect(-0.5)
def odd_pole_inside_the_range(m):
    (x,) = declare(m, x=(-3, 3))
    require(m, 1 / x <= -2)
    minimise(m, x)


@expect("infeasible")
def zero_over_zero(m):
    x, y = declare(m, x=(0, 1), y=(0, 1))
    require(m, x / y == 0.5, x + y <= 0)


@expect(2.0)
def domain_of_a_root_is_a_constraint(m):
    (x,) = declare(m, x=(-5, 5))
    minimise(m, x + pyo.sqrt(x - 2))


@expect(-math.sqrt(2))
def optimum_on_the_edge_of_a_domain(m):
    x, y = declare(m, x=(-2, 2), y=(-2, 2))
    require(m, pyo.sqrt(1 - x**2 - y**2) <= 0.5)
    minimise(m, x + y)


@expect(-1 / math.e)
def entropy_from_zero(m):
    (x,) = declare(m, x=(0, 2))
    minimise(m, x * pyo.log(x))


@expect(math.exp(-1 / math.e))
def self_power(m):
    (x,) = declare(m, x=(0.01, 2))
    minimise(m, x**x)


@expect(0.0)
def variable_power_of_a_zero_base(m):
    x, y = declare(m, x=(0, 2), y=(0.1, 0.5))
    minimise(m, x**y)


@expect(3 - 100)
def log10_and_a_power_of_ten(m):
    x, y = declare(m, x=(1, 1e4), y=(-1, 5))
    require(m, pyo.log10(x) <= 2, 10**y >= 1000)
    minimise(m, y - x)


@expect(-math.sqrt(2))
def sine_and_cosine_over_many_turns(m):
    (x,) = declare(m, x=(-20, 20))
    minimise(m, pyo.sin(x) + pyo.cos(x))


@expect(3.0)
def nested_abs(m):
    (x,) = declare(m, x=(-3.5, 4))
    maximise(m, abs(abs(x - 1) - 3))


@expect(-2 / 3)
def convex_quadratic_in_free_variables(m):
    x, y = declare(m, x=FREE, y=FREE)
    minimise(m, 2 * x**2 + 2 * x * y + 2 * y**2 - 2 * x)


@expect(2.0)
def convex_sum_in_a_free_variable(m):
    (x,) = declare(m, x=FREE)
    minimise(m, pyo.exp(x) + pyo.exp(-x))


@expect(0.0)
def repelling_fixed_point(m):
    x, y = declare(m, x=(0.5, 3), y=(0.5, 3))
    require(m, x == y**3, y == x**3)
    minimise(m, x - y)


@expect(2.0)
def equation_through_two_terms(m):
    (x,) = declare(m, x=(1.5, 3))
    require(m, x == pyo.exp(x**2 * math.log(2) / 4))
    minimise(m, x)


# Bounds


@expect(4.0)
def only_disjuncts_bound_the_factors(m):
    x, y = declare(m, x=FREE, y=FREE)
    m.box = Disjunction(
        expr=[[pyo.inequality(0, x, 1), pyo.inequality(-3, y, 3)], [x + y <= 4, x >= 1, y >= 1]],
    )
    maximise(m, x * y)


@expect(4.0)
def only_an_lp_bounds_the_factors(m):
    x, y = declare(m, x=FREE, y=FREE)
    require(m, (-2, x + y, 2), (-2, x - y, 2))
    maximise(m, x * (x + y))


@expect(12.0)
def only_the_cutoff_bounds_the_factors(m):
    x, y = declare(m, x=(0, None), y=(0, None))
    require(m, x * y >= 9)
    minimise(m, x + 4 * y)


@expect(5.0)
def costs_with_no_bound_at_all(m):
    x, a, b = declare(m, x=(0, 4), a=FREE, b=FREE)
    m.first = Disjunction(expr=[[a >= 3 + x**0.5], [a >= 9 - x]])
    m.second = Disjunction(expr=[[b >= a + 2], [b >= 2 * a]])
    minimise(m, b)


@expect(-3.0)
def one_disjunct_leaves_a_variable_free(m):
    x, y = declare(m, x=FREE, y=FREE)
    m.choice = Disjunction(expr=[[y >= x, y >= -x], [y >= -3]])
    minimise(m, y)


@expect(2.0)
def ray_only_in_an_impossible_disjunct(m):
    x, y, cost = declare(m, x=(0, 4), y=(0, 4), cost=FREE)
    m.choice = Disjunction(expr=[[x * y >= 4.2, x + y == 4], [cost >= 2]])
    minimise(m, cost)


@expect("unbounded")
def ray_in_one_disjunct(m):
    x, cost = declare(m, x=(0, 4), cost=FREE)
    m.choice = Disjunction(expr=[[x**2 >= 9, cost <= x], [cost >= 2]])
    minimise(m, cost)


@expect("unbounded")
def unbounded_integers(m):
    m.n = pyo.Var(range(2), domain=pyo.NonNegativeIntegers)
    require(m, 2 * m.n[0] == 3 * m.n[1])
    maximise(m, m.n[0])


@expect("unbounded")
def faint_ray_beside_a_large_cost(m):
    x, y, z = declare(m, x=(0, None), y=(1, 1e4), z=(0, None))
    require(m, x <= y + z, x + y >= 2)
    minimise(m, 1e7 * y - 1e-6 * x)


@expect("infeasible")
def ray_in_an_infeasible_model(m):
    x, y, z = declare(m, x=(0, 4), y=(0, 4), z=FREE)
    require(m, x * y >= 4.2, x + y == 4)
    minimise(m, z)


@expect("infeasible")
def barely_infeasible(m):
    x, y = declare(m, x=(0, 4), y=(0, 4))
    require(m, x * y >= 4.001, x + y <= 4)
    minimise(m, x)


@expect("infeasible")
def crossed_bounds(m):
    (x,) = declare(m, x=(2, 1))
    minimise(m, x)


@expect("infeasible")
def no_integer_in_range(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0.2, 0.8))
    minimise(m, m.n)


@expect("unbounded")
def logarithm_with_no_floor(m):
    (x,) = declare(m, x=(0, 1))
    minimise(m, pyo.log(x))


@expect("unbounded")
def concave_cost_with_no_floor(m):
    (x,) = declare(m, x=(0, None))
    minimise(m, 5 * x - 1e-3 * x**2)


# Numerics


@expect(101.0)
def big_m_of_ten_million(m):
    m.on, (x,) = pyo.Var(domain=pyo.Binary), declare(m, x=(0, None))
    require(m, x <= 1e7 * m.on, x >= 1)
    minimise(m, x + 100 * m.on)


@expect(100.5)
def big_m_of_ten_million_on_a_fixed_flow(m):
    m.on, (x,) = pyo.Var(domain=pyo.Binary), declare(m, x=(0.5, 0.5))
    require(m, x <= 1e7 * m.on)
    minimise(m, x + 100 * m.on)


@expect(-1.0)
def small_allowance_behind_a_big_m(m):
    m.on, (x,) = pyo.Var(domain=pyo.Binary, bounds=(1, 1)), declare(m, x=(0, 1))
    require(m, x <= 1e-4 + 1e7 * (1 - m.on))
    minimise(m, -1e4 * x)


@expect(1.0)
def large_flows_forced_to_their_limits(m):
    x, y, z = declare(m, x=(0, 1e8), y=(0, 2e8), z=(1, 2))
    require(m, x + y >= 3e8)
    minimise(m, z + 1e-8 * (2 * x - y))


@expect(1.0)
def large_thirds_forced_to_their_limits(m):
    x, y, z = declare(m, x=(0, 1e8 / 3), y=(0, 2e8 / 3), z=(0, 2))
    require(m, x + y - z >= 1e8 / 3 + 2e8 / 3)
    minimise(m, 1 + z)


@expect(-10.0)
def small_step_on_a_large_level(m):
    x, y = declare(m, x=(0, 10), y=(0, 2e7))
    require(m, y == 1e7 + 1e-6 * x, y * x >= 0)
    minimise(m, -x)


@expect(1e15 * math.exp(-10_000 / 300) * 2)
def arrhenius_rate(m):
    t, c = declare(m, t=(280, 300), c=(1, 2))
    maximise(m, 1e15 * pyo.exp(-10_000 / t) * c)


@expect(12.0)
def very_loose_bounds(m):
    x, y, cost = declare(m, x=(0, 1e12), y=(0, 1e12), cost=(-1e15, 1e15))
    require(m, x * y >= 9)
    m.choice = Disjunction(expr=[[cost >= x + 4 * y], [cost >= 20]])
    minimise(m, cost)


@expect(-math.log(1e6))
def exponential_that_overflows_within_its_bounds(m):
    x, y = declare(m, x=(0, 1000), y=(0, 1e6))
    m.choice = Disjunction(expr=[[y >= pyo.exp(x)], [x <= 1]])
    minimise(m, -x)


@expect(-40.0)
def trace_concentration(m):
    (x,) = declare(m, x=(0, 1))
    require(m, (-40, pyo.log(x), -35))
    minimise(m, pyo.log(x))


@expect(0.0)
def concave_cost_at_zero(m):
    x, y = declare(m, x=(0, 1e4), y=(0, 1e4))
    require(m, x <= 3 * y)
    minimise(m, 1e4 * x**0.6 + 1e3 * y**0.3 - x)


@expect(2.0)
def repeated_and_scaled_equalities(m):
    x, y = declare(m, x=(0, 5), y=(0, 5))
    require(m, *(k * x * y == k for k in (1, 1, 3, 1e-3, 1e6)), x - y == 0, 0.1 * x == 0.1 * y)
    minimise(m, x + y)


@expect(1.0)
def feasible_at_one_point_only(m):
    x, y = declare(m, x=(-3, 3), y=(-3, 3))
    require(m, x * y >= 1, x + y <= 2, x >= 0)
    minimise(m, x * y)


@expect(0.3)
def decimals_that_do_not_add_up(m):
    x, y, z = declare(m, x=(0.1, 0.1), y=(0.2, 0.2), z=(0, 0.3))
    m.choice = Disjunction(expr=[[z == x + y], [z >= 1]])
    minimise(m, z)


@expect(1e9 + 1)
def large_offset(m):
    (x,) = declare(m, x=(1, 2))
    minimise(m, 1e9 + x**2)


@expect(8.76)  # SCIP's optimum
def water_network_with_many_flows_at_their_bounds(m):
    limits = {"min_flow": 4, "max_flow": 20}
    membrane = {"partition": {"A": 2}, "solvent": {"A": 40}, "area": 2, "transfer": 0.001}
    membrane |= {"min_flow": 1, "max_flow": 5, "optional": True, "operating_cost": 0.1}
    return loa.water_network(
        contaminants=["A"],
        hours=1,
        annualise=1,
        source_to_sink=False,
        sources=[
            {"name": "W", "max_flow": 60, "price": 1},
            {"name": "V", "flow": 5, "concentration": {"A": 300}},
        ],
        processes=[
            {"name": "P0", "load": {"A": 1}, "max_inlet": {"A": 10}, **limits},
            {"name": "P1", "load": {"A": 0.3}, "max_inlet": {"A": 0}, **limits},
        ],
        treatments=[{"name": "T0", **membrane}],
        sinks=[{"name": "D", "max_inlet": {"A": 150}}],
        connections=[{"from": "*", "to": "*", "operating_cost": 0.01, "min_flow": 2}],
    )


@expect(-3.0)
def zero_flow_by_cancellation_leaves_its_concentration_free(m):
    feed, draw, flow, c = declare(m, feed=(0, 2000), draw=(0, 1), flow=(-1, 1), c=(1, 3))
    require(m, feed == 1000.1, feed - draw == 1000, draw - flow == 0.1, flow * c == 0)
    minimise(m, -c)


@expect(-32.0)
def cubic_in_large_flows(m):
    x, y = declare(m, x=(0, 6e6), y=(0, 6e6))
    require(m, x + y <= 6e6)
    minimise(m, -1e-18 * x**2 * y)


# Depth


@expect(0.25)
def chain_of_five_thousand_sums_and_products(m):
    (x,) = declare(m, x=(0, 1))
    level = x
    for _ in range(5000):
        level = 0.5 * (2 * level + 1) - 0.5
    minimise(m, (level + 0.5) ** 2)


@expect(1.0)
def subexpression_shared_two_to_the_sixty_times(m):
    m.x = pyo.Var(range(20), bounds=(0.05, 1))
    level = sum(m.x.values())
    for _ in range(60):
        level = 0.25 * level + 0.75 * level
    minimise(m, level)


@expect(1.0)
def logic_three_thousand_levels_deep(m):
    (x,) = declare(m, x=(0, 9))
    m.choice = Disjunction(expr=[[x >= 1], [x >= 0]])
    statement = m.choice.disjuncts[0].indicator_var
    for _ in range(3000):
        statement = pyo.lnot(statement)
    m.rule = pyo.LogicalConstraint(expr=statement)
    minimise(m, x)


# Kinks and jumps


def _free_but_for(m, *rules):
    (x,) = declare(m, x=(0, 10))
    require(m, *(rule(x) for rule in rules))
    return x


@expect(3.0)
def floor_above_a_whole_limit(m):
    minimise(m, pyo.floor(_free_but_for(m, lambda x: x >= 3)))


@expect(4.0)
def ceiling_below_a_whole_limit(m):
    maximise(m, pyo.ceil(_free_but_for(m, lambda x: x <= 4)))


@expect(5.0)
def ceiling_of_a_hair_more(m):
    maximise(m, pyo.ceil(_free_but_for(m, lambda x: x <= 4 + 5e-7)))


@expect(4.0)
def ceilings_that_share_a_limit(m):
    x, y = declare(m, x=(0, 12), y=(0, 12))
    require(m, x + y == 12)
    maximise(m, pyo.ceil(x / 4) + pyo.ceil(y / 4))


@expect(1.0)
def one_huge_tank_for_a_trickle(m):
    flow, other = declare(m, flow=(0, 1e7), other=(0, 0.25))
    require(m, flow + other == 0.5)
    minimise(m, pyo.ceil(flow / 1e6))


@expect(4.0)
def huge_tanks_up_to_a_limit(m):
    (flow,) = declare(m, flow=(0, None))
    require(m, flow <= 4e6)
    maximise(m, pyo.ceil(flow / 1e6))


@expect(2.0)
def floor_of_a_factor_that_rounds_down(m):
    (x,) = declare(m, x=(0, 200))
    require(m, x <= 98)
    maximise(m, pyo.floor(x / 49))


@expect(3 - 26 / 7)
def floor_of_a_share_of_an_integer(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 26))
    minimise(m, pyo.floor(m.n / 7) - m.n / 7 + pyo.Expr_if(m.n < 21, 1, 0))


@expect(-40.0)
def comparison_of_a_curve_that_only_nears_zero(m):
    x, z = declare(m, x=(0, 40), z=FREE)
    require(m, z == pyo.exp(-x / 2.5))
    minimise(m, pyo.Expr_if(z > 0, -x, 0))


@expect(3.0)
def convex_maximum_of_free_variables(m):
    x, y = declare(m, x=FREE, y=FREE)
    minimise(m, MaxExpression((x + y, 6 - x, 3 - y, -50)))


@expect(-1.0)
def logarithm_only_where_its_branch_is_taken(m):
    (x,) = declare(m, x=(-2, 5))
    minimise(m, pyo.Expr_if(x >= 1, pyo.log(x), (x + 1) ** 2 - 1))


@expect(2.0)
def branch_with_no_value_is_not_taken(m):
    (x,) = declare(m, x=(0, 5))
    m.p = pyo.Param(initialize=0, mutable=True)
    minimise(m, pyo.Expr_if(x < 2, pyo.log(m.p), x))


@expect(-1.0)
def branch_at_a_single_value(m):
    x, y = declare(m, x=(0, 1), y=(0, 1))
    minimise(m, pyo.Expr_if(x == 0.3, y - 1, x + y))


@expect(1.0)
def number_as_a_condition(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(-2, 2))
    minimise(m, pyo.Expr_if(m.n, 3 + m.n, 2))


@expect(0.25)
def comparisons_of_reals_in_logic(m):
    (x,) = declare(m, x=(0, 5))
    m.rule = pyo.LogicalConstraint(expr=pyo.lor(x <= 1, x >= 2.5) & (x < 4))
    minimise(m, (x - 2) ** 2)


@expect(-30.0)
def recurrence_through_both_branches(m):
    m.u, level = pyo.Var(range(30), bounds=(-1, 1)), 0
    for u in m.u.values():
        level = pyo.Expr_if(u >= 0, level + 2, level + u)
    minimise(m, level)


@expect(7.0)
def ceiling_of_a_free_variable_in_a_disjunct(m):
    flow, cost = declare(m, flow=(9, None), cost=FREE)
    m.way = Disjunction(expr=[[cost == 1 + 2 * pyo.ceil(flow / 4), flow <= 20], [cost == flow]])
    minimise(m, cost)


# Refusals name the component


def _refusal(name, word, cost):
    def fill(m):
        (x,) = declare(m, x=(0.1, 1))
        m.culprit = pyo.Constraint(expr=cost(m, x) <= 1)
        minimise(m, x)

    fill.__name__ = name
    expect(f"refused:{word}")(fill)


def _added(m, component):
    m.added = component
    return component


def _bessel(m, x):
    return _added(m, pyo.ExternalFunction(library=None, function="gsl_sf_bessel_J0"))(x)


_refusal("unknown_function_names_its_row", "culprit", _bessel)
_refusal("unknown_function_names_itself", "gsl_sf_bessel_J0", _bessel)
_refusal("external_function", "culprit", lambda m, x: _added(m, pyo.ExternalFunction(abs))(x))
_refusal("empty_parameter", "added", lambda m, x: _added(m, pyo.Param(mutable=True)) * x)
_refusal("nan_coefficient", "culprit", lambda m, x: math.nan * x)
_refusal("infinite_coefficient", "culprit", lambda m, x: pyo.exp(math.inf * x))
_refusal("overflowing_coefficient", "culprit", lambda m, x: (1e200 * x) * (1e200 * x))
_refusal(
    "division_by_a_zero_parameter",
    "culprit",
    lambda m, x: x / _added(m, pyo.Param(initialize=0, mutable=True)),
)
_refusal("domain_of_words", "added", lambda m, x: _added(m, pyo.Var(domain=_words(m))) * x)


def _words(m):
    m.sizes = pyo.Set(initialize=[1, "large"])
    return m.sizes


@expect("refused:'x'")
def fixed_without_a_value(m):
    (x,) = declare(m, x=(0, 1))
    minimise(m, x)
    x.fix()


@expect("refused:'x'")
def fixed_outside_its_bounds(m):
    (x,) = declare(m, x=(0, 1))
    minimise(m, x)
    x.fix(2, skip_validation=True)


@expect("refused:pair")
def complementarity_with_one_limit(m):
    x, y = declare(m, x=(0, 5), y=(0, 5))
    m.pair = Complementarity(expr=complements(x >= 0, y))


@declare_custom_block("Gadget", new_ctype=True)
class GadgetData(BlockData):
    pass


@expect("refused:gadget")
def block_of_an_unknown_type(m):
    (x,) = declare(m, x=(0, 5))
    m.gadget = Gadget()  # noqa: F821 (the decorator above defines it)
    require(m.gadget, x >= 2)
    minimise(m, x)


@expect("refused:deactivated")
def deactivated_model(m):
    (x,) = declare(m, x=(1, 5))
    minimise(m, x)
    m.deactivate()


@expect("refused:'d[0]'")
def deactivated_disjunct_with_a_free_indicator(m):
    m.d = Disjunct(range(2))
    m.choice = Disjunction(expr=list(m.d.values()))
    m.d[0].deactivate()
    m.d[0].indicator_var.unfix()


@expect("refused:'d.goal'")
def objective_inside_a_disjunct(m):
    (x,) = declare(m, x=(1, 5))
    m.d = Disjunct(rule=lambda d: minimise(d, x))


@expect("refused:'d'")
def disjunct_that_chooses_itself(m):
    m.d, m.other = Disjunct(), Disjunct()
    m.d.choice = Disjunction(expr=[m.d, m.other])


@expect("refused:create_instance")
def abstract_model(m):
    return pyo.AbstractModel()
