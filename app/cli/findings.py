"""The findings of evaluations for the terminal, each said once."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.cli.terminal import say
from app.i18n import msg
from app.lab.evaluations.evaluations import Evaluation
from app.reports.names import SEVERITY_NAMES


class _Topic(NamedTuple):
    severity: str
    code: str
    action: str


def print_findings(evaluations: Sequence[Evaluation]) -> None:
    """Print the findings, the most severe first.

    Methods with the same finding share a line, and those with the same remedy a paragraph.
    """
    topics: dict[_Topic, dict[str, list[str]]] = {}
    for evaluation in evaluations:
        for topic, message in _findings(evaluation):
            topics.setdefault(topic, {}).setdefault(message, []).append(say(evaluation.method))
    for topic in sorted(topics, key=lambda topic: list(SEVERITY_NAMES).index(topic.severity)):
        print(f"\n{say(SEVERITY_NAMES[topic.severity]).lower()} [{topic.code}]")
        for message, methods in topics[topic].items():
            _print_wrapped(say(msg("{whole}: {part}", whole=", ".join(dict.fromkeys(methods)), part=message)))
        if topic.action:
            _print_wrapped(topic.action)


def _findings(evaluation: Evaluation) -> Iterator[tuple[_Topic, str]]:
    for finding in evaluation.findings:
        yield _Topic(finding.severity, finding.code, say(finding.action)), say(finding.message)
    for notice in evaluation.inputs.left_out:
        yield _Topic("info", notice.code, ""), say(notice.message)


def _print_wrapped(text: str) -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 120)
    print(textwrap.fill(text, width, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False))
