"""1-opt over structures: flip one binary of the best, and as few others as the logic needs."""

import numpy as np

from loa.search.heuristics.base import FromModel


class Flips(FromModel):
    """Two later rounds return to the neighbours that gave no point, from other starts."""

    length, if_heavy, _centre = 5.0, 5.0, b""

    def suits(self) -> bool:
        return len(self.problem.binaries) > 0 and self.structures.is_nonconvex

    def step(self) -> None:
        problem, structures, best = self.problem, self.structures, self.state.incumbent
        if (centre := structures.latest if best is None else np.round(problem.adopt(best))) is None:
            return
        if (key := structures.key(centre)) != self._centre:
            self._centre, order = key, self.random.permutation(problem.binaries).tolist()
            structures.tried.add(key)
            self._flips = [(j, again) for again in (True, True, False) for j in order]
        while self._flips:
            (column, again), target = self._flips.pop(), centre.copy()
            if again and not structures.failed:
                continue
            target[column] = 1 - centre[column]
            if (x := structures.nearest(target, np.array([column]))) is None:
                continue
            key = structures.key(x)
            if key in structures.failed if again else key not in structures.tried:
                structures.evaluate(x, structures.any_start() if again else None)
                return
