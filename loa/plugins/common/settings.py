"""How the Pyomo solvers gather their settings."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pyomo.contrib.solver.common.base import Availability, SolverBase

from loa.plugins.common.spellings import common_setting, plain, respell


class Plugin(SolverBase):
    NAMES: ClassVar[Mapping[str, str]]  # the solver's own option for each common setting

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**self._sorted(keywords))

    def available(self) -> Availability:
        return Availability.FullLicense

    def _configure(self, keywords: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """One call's configuration, and its options under the solver's own names."""
        keywords = self._sorted(keywords)
        config = self.config(value=keywords, preserve_implicit=True)
        common = {name: config[name] for name in self.NAMES if name in config}
        layers = plain(self.config.solver_options), plain(keywords.get("solver_options")), common
        return config, respell(self.NAMES, *layers)

    def _sorted(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """Keywords such as `mipgap`, under the names that Pyomo's configuration knows."""
        known = {}
        for name, value in keywords.items():
            setting = common_setting(name)
            if setting is None or setting in self.CONFIG:
                known[setting or name] = value
        return known
