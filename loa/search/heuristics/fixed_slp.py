"""A short descent in the structure of a node's whole solution, which is near that one's optimum."""

from loa.search.heuristics.base import FromSample


class FixedSlp(FromSample):
    def suits(self) -> bool:
        sample = self.sample
        is_design = sample.is_nonconvex and len(sample.plain.integers) > 0 and sample.is_whole
        return is_design and self.key(sample.x) not in self.context.descended

    def step(self) -> None:
        self.context.descended.add(self.key(self.x))
        self.local.descend(self.x, radius=0.1, steps=15)
