"""A tutorial as its steps: each block of code, with what the page shows of its output."""

import re
from dataclasses import dataclass

from scripts.serving import ROOT

_STEP = re.compile(r"^```(sh|python)\n(.*?)^```\n(.*?)(?=^```(?:sh|python)\n|^#|\Z)", re.MULTILINE | re.DOTALL)


@dataclass
class Step:
    language: str
    code: str
    after: str
    """The page up to the next code or heading."""

    def shown(self, language):
        found = re.search(rf"^```{language}\n(.*?)^```", self.after, re.MULTILINE | re.DOTALL)
        return found and found[1].rstrip()


def steps_of(name):
    text = (ROOT / "docs" / "tutorials" / name).read_text(encoding="utf-8")
    steps = [Step(*found) for found in _STEP.findall(text)]
    assert 2 * (len(steps) + sum(bool(each.shown("(?:json|text)")) for each in steps)) == text.count("```")
    return steps
