from dataclasses import dataclass

from app.i18n import current_language, msg
from app.schema import Notice
from app.stats._display import as_markdown
from app.stats.evaluation.assess import assess
from app.stats.evaluation.recipe import Recipe
from app.stats.observations import Observations
from app.stats.result import Result


@dataclass(frozen=True)
class Row:
    label: str
    u: float | None


@dataclass(frozen=True, kw_only=True)
class Made(Result):
    mean: float = 1000.02371
    s: float = 0.000123456
    df: float | None = None
    rows: tuple = ()
    by_name: dict | None = None


def test_figures_records_and_the_rest_each_have_their_place():
    rows = Row("a|b <img> *c*", 0.5), Row("s_r\n$x$", None)
    assert as_markdown(Made(clause="A, 1", rows=rows, by_name={"a": 1})).split("\n\n") == [
        "**Made**: A, 1",
        "| field | value |\n| --- | --- |\n| `mean` | 1000.024 |\n| `s` | 0.0001235 |",
        "`rows`",
        "| label | u |\n| --- | --- |\n| a\\|b \\<img\\> \\*c\\* | 0.5 |\n| s_r \\$x\\$ |  |",
        "… `by_name`",
    ]


def test_a_long_table_says_that_it_is_cut():
    shown = as_markdown(Made(clause="A", rows=(Row("x", 1.0),) * 25))
    assert shown.count("| x | 1 |") == 20 and shown.endswith("… 20 / 25")


def test_warnings_are_in_the_current_language():
    token = current_language.set("zh")
    try:
        shown = as_markdown(Made(clause="A", warnings=(Notice("empty", msg("{name} holds no results.", name="a")),)))
    finally:
        current_language.reset(token)
    assert "| empty | a 中没有结果。 |" in shown


def test_an_evaluation_shows_u_and_each_finding_once():
    shown = assess(Observations.of([98, 100, 102], kind="control"), Recipe(approach="nordtest"))._repr_markdown_()
    assert "| 100 | 2 | 2 | 4 | 4 | 2 | False |" in shown
    assert shown.count("| no_bias_evidence |") == 1
