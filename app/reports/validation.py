"""The record of a validation of the installed software, and the document that shows it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from app.i18n import Language, Message, msg, translate
from app.reports.document import Block, Cell, Document, Facts, Paragraph, Quantity, Section, Table
from app.reports.names import listed
from app.reports.numbers import beside, moment

_LINE = "_" * 48


@dataclass(frozen=True, kw_only=True)
class Check:
    """One figure. Those that are text keep the digits with which they were written down."""

    figure: str
    """Its field in the API's reply."""
    at: str | None
    """The result at which it holds."""
    printed: str | None
    expected: str
    tolerance: str
    obtained: float | None
    passed: bool

    @property
    def name(self) -> str:
        return msg("{figure} at {level}", figure=self.figure, level=self.at) if self.at else self.figure


@dataclass(frozen=True, kw_only=True)
class Example:
    key: str
    title: Message
    where: Message
    checks: Sequence[Check]
    note: Message | None = None
    """Why the expected figures differ from the printed ones."""
    print_is_wrong: bool = False
    """Whether that is a mistake of the source, as against its rounding."""
    error: Message | None = None
    """Why no figure was obtained."""


@dataclass(frozen=True, kw_only=True)
class Part:
    key: str
    title: Message
    basis: Message
    """Where its expected figures come from."""
    examples: Sequence[Example]

    @property
    def checks(self) -> list[Check]:
        return [check for example in self.examples for check in example.checks]


@dataclass(frozen=True, kw_only=True)
class Installation:
    version: str
    edition: int
    location: str
    code_sha256: str
    examples_sha256: str
    python: str
    platform: str
    computer: str
    libraries: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Validation:
    made_at: datetime
    laboratory: str | None
    installation: Installation
    parts: Sequence[Part]
    passed: int
    failed: int

    @property
    def verdict(self) -> Message:
        if self.failed:
            return msg("{failed} of {n} checks failed.", failed=self.failed, n=self.passed + self.failed)
        return msg("All {n} checks passed.", n=self.passed)


def validation_document(record: Validation, language: Language) -> Document:
    sheet, now = msg("Report"), record.made_at
    return Document(
        language=language,
        title=msg("Record of software validation"),
        subject=f"Topdown {record.installation.version}",
        laboratory=record.laboratory,
        reference=f"{moment(now)} {now.tzinfo}",
        created_at=now,
        sections=[
            Section(msg("Outcome of the validation"), list(_outcome(record)), sheet),
            Section(msg("Installation"), [_installation(record, language)], sheet),
            *(Section(part.title, list(_part(part, language)), part.key) for part in record.parts),
            Section(msg("Totals and signatures"), [_totals(record), _signatures()], sheet),
        ],
        stamp=msg("Validation failed") if record.failed else None,
        landscape=True,
    )


def _outcome(record: Validation) -> Iterator[Block]:
    yield Paragraph(record.verdict, "alert" if record.failed else "statement")
    if failing := [each for part in record.parts for each in part.examples if not all(c.passed for c in each.checks)]:
        yield Paragraph(msg("Examples with a failed check: {keys}", keys=", ".join(each.key for each in failing)))
    yield Paragraph(
        msg(
            "This record supports the laboratory's validation under ISO/IEC 17025:2017, 7.11. The installed software "
            "worked each example below. A check passes if the figure obtained is within the tolerance of the expected "
            "one, which is written out in the sample data. Figures have their names in the API: u is a standard "
            "uncertainty, expanded is U, and _pct marks a percentage."
        )
    )
    yield Paragraph(
        msg(
            "The checks used a temporary SQLite database. They do not cover the laboratory's own files, database, "
            "settings, LIMS, access or backups, nor a calculation that no example uses. This record is no "
            "certification."
        )
    )


def _installation(record: Validation, language: Language) -> Facts:
    found, now = record.installation, record.made_at
    return Facts(
        [
            (msg("Date"), f"{moment(now)} {now.tzinfo}"),
            (msg("Software"), f"Topdown {found.version}"),
            (msg("Edition of the calculation"), str(found.edition)),
            (msg("Installed at"), f"{found.computer}: {found.location}"),
            (msg("SHA-256 of the code"), found.code_sha256),
            (msg("SHA-256 of the examples"), found.examples_sha256),
            ("Python", found.python),
            (msg("Platform"), found.platform),
            (msg("Libraries"), listed([f"{name} {version}" for name, version in found.libraries.items()], language)),
        ]
    )


def _part(part: Part, language: Language) -> Iterator[Block]:
    yield Paragraph(part.basis)
    names = msg("Worked example"), msg("Place in the source"), msg("Figure checked")
    figures = msg("Printed"), msg("Expected"), msg("Tolerance (±)"), msg("Obtained")
    yield Table([*names, *figures, msg("Pass or fail")], [row for each in part.examples for row in _rows(each)])
    remarks: list[list[Cell]] = [
        [each.key, translate(text, language).replace("`", "")] for each in part.examples for text in _remarks(each)
    ]
    if remarks:
        yield Table([msg("Worked example"), msg("Remark")], remarks)


def _rows(example: Example) -> Iterator[list[Cell]]:
    head: list[Cell] = [msg("{whole}: {part}", whole=example.key, part=example.title), example.where]
    for check in example.checks:
        obtained = Quantity(check.obtained, beside(check.obtained, float(check.tolerance), 2))
        written = map(_as_written, (check.printed, check.expected, check.tolerance))
        yield [*head, check.name, *written, obtained, msg("Pass") if check.passed else msg("FAIL")]
        head = ["", ""]


def _as_written(figure: str | None) -> Quantity | None:
    return None if figure is None else Quantity(float(figure), figure.replace("-", "−"))


def _remarks(example: Example) -> Iterator[str]:
    if example.error:
        yield msg("No figure was obtained: {cause}", cause=example.error)
    if example.note:
        yield msg("The source is wrong. {note}", note=example.note) if example.print_is_wrong else example.note


def _totals(record: Validation) -> Table:
    rows: list[list[Cell]] = []
    for part in record.parts:
        passed = sum(check.passed for check in part.checks)
        rows.append([part.title, len(part.checks), passed, len(part.checks) - passed])
    rows.append([msg("All parts"), record.passed + record.failed, record.passed, record.failed])
    return Table([msg("Part of the record"), msg("Checks"), msg("Checks passed"), msg("Checks failed")], rows, totals=1)


def _signatures() -> Table:
    roles = msg("Run by"), msg("Reviewed and released for use by")
    headings = "", msg("Name in print"), msg("Signature"), msg("Date")
    room, lines = ["", "", ""], [_LINE[:30], _LINE, _LINE[:18]]
    return Table(headings, [row for role in roles for row in ([role, *room], ["", *lines])])
