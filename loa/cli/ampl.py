"""The AMPL solver protocol: `loa STUB -AMPL key=value` reads STUB.nl and writes STUB.sol."""

import os
from pathlib import Path

from loa.analysis.solve import solve
from loa.cli.ampl_options import read_options
from loa.errors import LoaError
from loa.formats.nl.reader import load_nl
from loa.formats.sol import message, write_sol


def answer(words: list[str]) -> int:
    if not words:
        raise LoaError("-AMPL needs a file: loa STUB -AMPL [key=value ...]")
    stub, *settings = words
    stub = stub.removesuffix(".nl")
    options = read_options(os.environ.get("loa_options", ""), settings)  # noqa: SIM112
    problem = load_nl(Path(f"{stub}.nl"))
    result = solve(problem.model, **options)
    write_sol(Path(f"{stub}.sol"), problem, result)
    print(message(result))
    return 0
