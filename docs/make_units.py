"""Writes networks/units.md from the list of units that loa reads tables with."""

from itertools import groupby
from pathlib import Path

from loa.networks.units.spellings import CURRENCIES, DISPUTED, MULTIPLES, Listed, listed

PAGE = Path(__file__).parent / "networks" / "units.md"
OPENING = """\
<!-- Written by docs/make_units.py from loa/networks/units/. Edit those. -->
# The list of units

A network's tables may use these units, and products and quotients of them. [Network
files](files.md#units) says where a unit may stand, and what it is converted to.

| Part | May be written |
| --- | --- |
| A quotient | `m3/h`, `m3 per h`, `m³·h⁻¹` |
| A power | `m3`, `m³`, `m^3`, `cubic metres` |
| A power of ten before a unit | `$/1000 gal`, `10³ m³/d`, `million gallons/day` |

Letter case and plurals count only where they tell two units apart, as `mg` and `MG`. In `MG/L` it
is a milligram. Any other number, such as a year or a footnote's mark, is refused. So is a prefix
that the list lacks.

## Money

Money may have a multiple on either side: `k$`, `$50k`, `$MM`, `$000`, `EUR million`. `M$`, `M€` and
`£2m` are millions. Currencies are not converted, and two different ones are refused.

| Part | May be written |
| --- | --- |
"""
DISPUTES = """
## Where the trades disagree

These are refused, unless nothing has to be converted from them. `Mgal/d` is a million gallons a
day. `Mt` is a megatonne only in `Mt/yr`, and `ml` is refused only in `ml/d` and `$/ml`.

| Refused | Write | Or |
| --- | --- | --- |
"""


def code(words) -> str:
    return ", ".join(f"`{word.replace('_', ' ')}`" for word in words)


def row(unit: Listed) -> str:
    is_base = unit.definition.startswith("[")
    size = "" if is_base else unit.definition.replace(" ** ", "^").replace(" * ", " × ")  # noqa: RUF001
    meaning = ". ".join(filter(None, (size.replace("_", " "), unit.remark)))
    return f"| {code([unit.name])} | {meaning} | {code(unit.aliases)} |\n"


def page() -> str:
    text = f"{OPENING}| A currency, in any letter case | {code(CURRENCIES)} |\n"
    text += f"| A multiple | {code(MULTIPLES)} |\n{DISPUTES}"
    for word, (one, other) in DISPUTED.items():
        text += f"| `{word.rstrip('?')}` | `{one}` | `{other}` |\n"
    for section, units in groupby(listed().values(), key=lambda unit: unit.section):
        text += f"\n## {section}\n\n| Unit | Meaning | Also written |\n| --- | --- | --- |\n"
        text += "".join(map(row, units))
    return text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
