"""Domains with gaps: any union of intervals, single values and ranges in steps."""

import math
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.range import NumericRange

from loa.errors import LoaError
from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear
from loa.tolerances import NEGLIGIBLE


class Span(NamedTuple):
    """With a step, only the values `origin + step * k` count, for whole k."""

    low: float
    high: float
    step: float = 0.0
    origin: float = 0.0

    def nearest(self, value: float) -> float:
        if self.step:
            value = self.origin + self.step * round((value - self.origin) / self.step)
        return min(max(value, self.low), self.high)


def spans_of(var: Any, low: float, high: float) -> list[Span]:
    """What the bounds leave of the variable's domain. An open end counts as closed."""
    spans = []
    for part in var.domain.ranges():
        if not isinstance(part, NumericRange):
            raise LoaError(
                f"The domain of '{var}' is not a set of numbers. Use Reals, Integers, a RangeSet, "
                "a Set of numbers, or a union of those."
            )
        start, end, _ = part.normalize_bounds()
        first, last = float(max(start, low)), float(min(end, high))
        if step := abs(part.step):
            origin = float(part.start)
            if first > -math.inf:
                first = origin + step * math.ceil((first - origin) / step - NEGLIGIBLE)
            if last < math.inf:
                last = origin + step * math.floor((last - origin) / step + NEGLIGIBLE)
            if first <= last:
                spans.append(Span(first, last, step, origin))
        elif first <= last:
            spans.append(Span(first, last))
        elif first - last <= NEGLIGIBLE * abs(last):  # as with 0.1 * 3 under a bound of 0.3
            spans.append(Span(*[min(max(first, start), end)] * 2))
    return spans


def span_nearest(spans: list[Span], value: float) -> Span:
    return min(spans, key=lambda span: abs(span.nearest(value) - value))


def restrict(draft: Draft, form: Linear, spans: list[Span]) -> None:
    """Keep the form in one of the spans. The draft's scope must be the whole model."""
    scopes = [ONE] if len(spans) == 1 else [draft.binary() for _ in spans]
    if len(spans) != 1:
        draft.choice(scopes)
    for scope, span in zip(scopes, spans, strict=True):
        draft.require(form, span.low, span.high, scope)
        if span.step:
            least, most = np.round((np.array(span[:2]) - span.origin) / span.step).tolist()
            count = draft.variable(least, most, True, draft.source)
            draft.require(form - Linear({count: span.step}), span.origin, span.origin, scope)
