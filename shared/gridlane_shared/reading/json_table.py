"""A list of records in JSON, as the CSV text that every table reader takes."""

import csv
import io
import json
from collections.abc import Iterable

from gridlane_shared.reading.findings import Findings


def is_json(text: str) -> bool:
    """Whether a text starts as JSON does, and not as a title in brackets."""
    start = "".join(text[:200].split())
    return start.startswith(('{"', "[{", "{}", "[]"))


def parse_json(text: str, findings: Findings, mend: str) -> object:
    """The document in a text. `mend` says how to get a sound one."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise findings.fatal(f"this is not valid JSON: {error.msg}", mend, f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise findings.fatal("the JSON is nested too deeply, or has too long a number", mend) from None


def json_table(text: str, findings: Findings) -> str:
    """The document's records, or the longest list of them among its members. Record n becomes line n + 1."""
    document = parse_json(text, findings, "Download it again")
    members = document.values() if isinstance(document, dict) else [document]
    lists = [own for own in members if isinstance(own, list) and all(isinstance(one, dict) for one in own)]
    if not (records := max(lists, key=len, default=[])):
        raise findings.fatal("the JSON holds no list of records", "Download it again, for a longer time")
    headers = list(dict.fromkeys(key for record in records[:1000] for key in record))[:1000]
    return csv_text([headers, *([_cell(record.get(key)) for key in headers] for record in records)])


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as a table with commas."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cell(value: object) -> str:
    return " ".join(str(value).split()) if isinstance(value, str | int | float) else ""
