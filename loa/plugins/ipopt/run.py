"""One run of CasADi's Ipopt for `loa_ipopt`, with its log."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from loa.backends.ipopt import ORDERING, casadi
from loa.errors import LoaError
from loa.plugins.common.transcript import Transcript
from loa.plugins.ipopt.scaling import Scaling

Answer = dict[str, list[float]]  # CasADi's output vectors, in the model's own scale

_WIDENING = 1e-8  # turns redundant equalities, which Ipopt refuses, into ranges
_CASADI = {
    "print_time": False,
    "show_eval_warnings": False,
    "inputs_check": False,
    "calc_lam_p": False,
}


def run_ipopt(
    nlp: Any, scaling: Scaling, options: dict[str, Any], streams: list[Any]
) -> tuple[str, Answer, str]:
    """Ipopt's status, its answer and its log."""
    if nlp.is_contradictory:
        return "Constants_Infeasible", {}, ""
    if not nlp.variables:
        return "Solve_Succeeded", {"f": [float(nlp.cost)], "x": [], "lam_g": [], "lam_x": []}, ""
    # Ipopt prints only to standard output, which all threads share. The rest read its file.
    others = [stream for stream in streams if stream is not sys.stdout]
    level = options.get("print_level", 5)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # Without relaxed bounds Ipopt stays where powers and logarithms are defined.
        ipopt = {"sb": "yes", "bound_relax_factor": 0.0, "file_print_level": level}
        ipopt |= ORDERING | options | scaling.options
        ipopt["print_level"] = level if len(others) < len(streams) else 0
        ipopt["output_file"] = options.get("output_file") or str(Path(folder) / "ipopt.log")
        if ipopt.get("max_wall_time") == 0:  # which Ipopt refuses
            ipopt["max_wall_time"] = sys.float_info.min
        status, answer = _solve(nlp, scaling, ipopt)
        path, log = Path(ipopt["output_file"]), Transcript(others)
        if path.is_file():
            log.write(path.read_text(encoding="utf-8", errors="replace"))
    if status == "Invalid_Option":
        raise LoaError(f"Ipopt cannot run with the options {options}. {log.getvalue().strip()}")
    return status, answer, log.getvalue()


def _solve(nlp: Any, scaling: Scaling, ipopt: dict[str, Any]) -> tuple[str, Answer]:
    columns, rows, cost = scaling.variables, scaling.rows, scaling.cost
    solver = _build(nlp, scaling, ipopt)
    for widening in (0.0, _WIDENING):
        scaled = solver(
            x0=columns * [var.value or 0.0 for var in nlp.variables],
            lbx=columns * nlp.lower,
            ubx=columns * nlp.upper,
            lbg=rows * nlp.row_lower - widening,
            ubg=rows * nlp.row_upper + widening,
        )
        status = solver.stats()["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # how CasADi reports the Ctrl-C it swallowed
            raise KeyboardInterrupt
        if status != "Not_Enough_Degrees_Of_Freedom":
            break
    # After a failure at the start, CasADi's outputs are zeros and not the functions' values.
    scaled["f"], scaled["g"] = solver.oracle()(scaled["x"], [])
    units = {"x": columns, "f": cost, "g": rows, "lam_x": cost / columns, "lam_g": cost / rows}
    return status, {
        name: (np.array(scaled[name].elements()) / unit).tolist() for name, unit in units.items()
    }


def _build(nlp: Any, scaling: Scaling, ipopt: dict[str, Any]) -> Any:
    functions = nlp.functions()
    x, f, g = functions["x"], scaling.cost * functions["f"], functions["g"] * scaling.rows
    if (scaling.variables != 1).any():
        f, g = casadi().substitute([f, g], [x], [x / scaling.variables])
    try:
        return casadi().nlpsol(
            "loa_ipopt", "ipopt", {"x": x, "f": f, "g": g}, _CASADI | {"ipopt": ipopt}
        )
    except RuntimeError as error:
        raise LoaError(f"Ipopt refused {_culprit(ipopt)}. See Ipopt's list of options.") from error


def _culprit(ipopt: dict[str, Any]) -> str:
    """CasADi's message names an option only if it is unknown, so try each alone."""
    x = casadi().SX.sym("x")
    for name, value in ipopt.items():
        try:
            alone = {"option_file_name": "", "print_level": 0, name: value}
            casadi().nlpsol("trial", "ipopt", {"x": x, "f": x}, {"ipopt": alone})
        except RuntimeError:
            return f"the option {name}={value!r}"
    return "its options"
