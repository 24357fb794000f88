"""Write the README's output and flowsheet from a real run: `python docs/make_readme.py`."""

import re
from pathlib import Path

import loa

README = Path(__file__).parent.parent / "README.md"
PICTURE = Path(__file__).with_name("flash_column.png")
OUTPUT = re.compile(r"(?<=```text\n).*?(?=\n```)", re.DOTALL)

if __name__ == "__main__":
    result = loa.solve(loa.example("flash_column"))
    loa.plot.flowsheet(result).savefig(PICTURE, dpi=110)
    text = OUTPUT.sub(lambda _: str(result), README.read_text(encoding="utf-8"), count=1)
    README.write_text(text, encoding="utf-8", newline="\n")
