"""A worksheet as a document: the page and the command show its sections, and a file of it can be signed and kept."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from app import __version__
from app.errors import TooLarge
from app.i18n import Language, citation, msg
from app.lab.calculations.declaration import Case, Worked
from app.lab.calculations.terms import choice, term
from app.lab.common.context import Lab
from app.lab.worksheets.inputs import option_rows
from app.lab.worksheets.tabulating import Tabulator
from app.lab.worksheets.worksheets import AnyCalculation, Worksheet
from app.reports.document import Block, Cell, Document, Facts, Formula, Paragraph, Section, Table
from app.reports.figures import Figure
from app.reports.formats import Format, ReportFile, write
from app.reports.names import listed
from app.reports.numbers import moment

MAX_WORKBOOK_ROWS = 500_000
_MOST_COLUMNS = 10
_MOST_OPTIONS = 500


@dataclass(frozen=True)
class Signing:
    laboratory: str | None
    by: str | None
    at: datetime

    @classmethod
    def of(cls, lab: Lab, by: str | None) -> Self:
        return cls(lab.settings.laboratory, by, lab.now().astimezone(lab.zone))


@dataclass(frozen=True)
class Sheet:
    worksheet: Worksheet
    headline: list[tuple[str, Cell]]
    tables: list[Table]
    figures: list[Figure]
    working: list[Block]
    """The source, the formulas and the options."""
    data: list[Block]

    @classmethod
    def of(cls, worksheet: Worksheet, language: Language) -> Self:
        calculation, result = worksheet.calculation, worksheet.result
        tabulator = Tabulator(calculation, language)
        shown = list(calculation.show(Worked(worksheet.request, result, language, worksheet.unit, worksheet.names)))
        held = [each for each in calculation.formulas if isinstance(each, str) or each.holds(worksheet.request, result)]
        formulas = [("" if place else msg("Formula"), _formula(each)) for place, each in enumerate(held)]
        options = option_rows(worksheet.options, calculation.terms, language)
        working: list[Block] = [Facts([(msg("Standard and clause"), citation(result.clause)), *formulas])]
        if options:
            working.append(Table([msg("Option"), msg("Symbol"), msg("Value")], options, most_printed=_MOST_OPTIONS))
        about = Facts(
            [*worksheet.source, (msg("Layout"), worksheet.layout), (msg("Unit of the results"), worksheet.unit)]
        )
        return cls(
            worksheet,
            tabulator.headline(result),
            sorted([*(each for each in shown if isinstance(each, Table)), *tabulator.tables(result)], key=_is_part),
            [each for each in shown if isinstance(each, Figure)],
            working,
            [*([about] if about.known else []), *([worksheet.data] if worksheet.data else [])],
        )

    def document(self, language: Language, signing: Signing, *, narrow: bool = False) -> Document:
        """Return the sheet as a document. With `narrow`, a wide table of data is cut into parts that fit a page."""
        own, results = self.worksheet, msg("Results")
        warnings = [Paragraph(each.message, "alert") for each in own.result.warnings]
        made = [
            (msg("Calculated by"), signing.by),
            (msg("Date"), moment(signing.at)),
            (msg("Software"), f"Topdown {__version__}"),
            (msg("Checked by"), ""),
        ]
        data = [part for block in self.data for part in (_in_parts(block) if narrow else [block])]
        said = [
            msg("{whole}: {part}", whole=label, part=getattr(value, "text", value)) for label, value in self.headline
        ]
        opening = [
            Paragraph(listed(said, language), "statement") if said else None,
            Facts([(msg("Unit of the results"), own.unit)]) if own.unit else None,
        ]
        sections = [
            Section(results, [*opening, *warnings, *self.tables, *self.figures], results),
            Section(msg("Calculation"), self.working, results),
            *([Section(msg("Input data"), data, msg("Input data"))] if data else []),
            Section(msg("Record"), [Facts(made)], results),
        ]
        return Document(
            language=language,
            title=own.calculation.title if own.subject else msg("Calculation"),
            subject=own.subject or own.calculation.title,
            laboratory=signing.laboratory,
            reference=f"{own.calculation.name} · {moment(signing.at)}",
            created_at=signing.at,
            sections=sections,
        )


def sheet_file(worksheet: Worksheet, format: Format, language: Language, signing: Signing) -> ReportFile:
    if format == "xlsx" and worksheet.data and len(worksheet.data.rows) > MAX_WORKBOOK_ROWS:
        message = msg(
            "A workbook takes {n} results at most. Ask for the PDF, and export the results.", n=MAX_WORKBOOK_ROWS
        )
        raise TooLarge("too_many_results", message)
    document = Sheet.of(worksheet, language).document(language, signing, narrow=format == "pdf")
    return write(document, format, f"{worksheet.calculation.name}-{signing.at:%Y%m%d-%H%M}")


def all_formulas(calculation: AnyCalculation) -> list[tuple[str, Formula]]:
    """Return a calculation's formulas, each with the case in which it holds, for a page without a result yet."""

    def case(each: Case) -> str:
        if isinstance(value := each.values[0], str):
            return choice(each.field, value)
        label = term(each.field, calculation.terms).label
        return msg("{whole}: {part}", whole=label, part=msg("Yes") if value else msg("No"))

    return [("" if isinstance(each, str) else case(each), _formula(each)) for each in calculation.formulas]


def _formula(formula: str | Case) -> Formula:
    return Formula(formula if isinstance(formula, str) else formula.formula)


def _is_part(table: Table) -> bool:
    """Whether a table shows a part of the result.

    Only the table of the result's own figures has no caption, and it comes first.
    """
    return table.caption is not None


def _in_parts(block: Block) -> list[Block]:
    if not isinstance(block, Table):
        return [block]
    parts = [slice(start, start + _MOST_COLUMNS) for start in range(1, len(block.headings), _MOST_COLUMNS)]
    return [
        replace(block, headings=[block.headings[0], *block.headings[part]], rows=[[r[0], *r[part]] for r in block.rows])
        for part in parts
    ]
