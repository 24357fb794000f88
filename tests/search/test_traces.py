"""A local solver's point with traces that have no correct digit is repaired, not rejected."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support.heuristics import Alone

from loa.search.local import repair

STAGES = 30


def washing():
    """Each stage leaves a share of the solute, down to 1e-12 of it. All numbers are assumed."""
    m = pyo.ConcreteModel()
    m.left, m.washed = (pyo.Var(range(STAGES), bounds=(0, 1)) for _ in range(2))
    m.share = pyo.Var(bounds=(0, 1))
    m.rows = pyo.ConstraintList()
    for k in range(STAGES):
        before = m.left[k - 1] if k else 1
        m.rows.add(m.left[k] == m.share * before)
        m.rows.add(m.left[k] + m.washed[k] == before)
    m.cost = pyo.Objective(expr=m.share + 10 * m.left[1])
    return m


def test_projections_mend_traces_that_the_check_rejects(monkeypatch):
    monkeypatch.setattr(repair, "_by_lps", lambda *_: ())
    model, noise = washing(), np.random.default_rng(0)
    model.share.value = 0.4
    for k in range(STAGES):
        model.left[k].value = 0.4 ** (k + 1) + 1e-9 * noise.random()
        model.washed[k].value = 0.6 * 0.4**k + 1e-9 * noise.random()
    alone = Alone(model)
    nlps = alone.nlps
    with np.errstate(all="ignore"):
        start = nlps.lifted(nlps.as_given, nlps.box_of(nlps.given))
        assert alone.points.objective(start) is None
        assert nlps.offer(start, alone.run) == pytest.approx(0.4 + 1.6, rel=1e-6)
