"""Write the manual's lists of operators from the code: `python docs/make_operators.py`."""

import re
from pathlib import Path

from loa.formats.nl.operators import NAMES
from loa.reading.expressions.algebra import OPERATORS
from loa.reading.expressions.externals import EXTERNALS

HERE = Path(__file__).parent
WRITTEN = re.compile(
    r"(<!-- (\w+): written by docs/make_operators.py -->\n).*?(<!-- end -->)", re.S
)
PAGES = [HERE / "pyomo-models.md", HERE / "command-line.md"]


def listed(names: list[str]) -> str:
    quoted = [f"`{name}`" for name in names]
    return ", ".join(quoted[:-1]) + f" and {quoted[-1]}.\n"


PARTS = {
    "operators": listed(list(OPERATORS)),
    "nl": listed(NAMES.split()),
    "externals": "| Name | From | Read as |\n| --- | --- | --- |\n"
    + "".join(f"| `{name}` | {f.library} | {f.meaning} |\n" for name, f in EXTERNALS.items()),
}


def renewed(page: Path) -> str:
    text = page.read_text(encoding="utf-8")
    return WRITTEN.sub(lambda found: f"{found[1]}\n{PARTS[found[2]]}\n{found[3]}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(renewed(page), encoding="utf-8", newline="\n")
