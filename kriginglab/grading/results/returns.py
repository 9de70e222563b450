"""upload/feedback.zip: the feedback, under the names by which Moodle or Canvas hands it back."""

import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from kriginglab.grading.records import Records
from kriginglab.grading.results.pages import feedback_path
from kriginglab.grading.results.rows import Row


def write(path: Path, rows: list[Row], out: Path, records: Records) -> int:
    """Return the number of hand-ins that it answers. With none, there is no zip."""
    pages: dict[str, dict[str, Path]] = defaultdict(dict)
    for row in rows:
        own, counted = (records.handed_in(key, row.lab) for key in (row.student.key, row.owner))
        work = counted if counted.is_groups else own
        if work.address and not work.advice and not {"/", "\\"} & set(work.address):
            pages[work.address].setdefault(row.lab, out / feedback_path(row))
    path.unlink(missing_ok=True)
    if pages:
        path.parent.mkdir(exist_ok=True)
        draft = path.with_name(f".{path.name}.draft")
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for address, by_lab in pages.items():
                for name, content in _entries(address, list(by_lab.values())):
                    archive.writestr(name, content)
        draft.replace(path)
    return len(pages)


def _entries(address: str, pages: list[Path]) -> Iterator[tuple[str, bytes]]:
    if address.rstrip("_").rpartition("_")[0].endswith("_assignsubmission"):
        for page in pages:
            yield f"{address}/feedback-{page.name}", page.read_bytes()
    # Canvas gives the feedback the name of the student's upload, so it must be of the same kind.
    elif address.lower().endswith(".ipynb"):
        yield address, _as_notebook(pages)
    elif address.lower().endswith(".zip"):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for page in pages:
                archive.write(page, f"feedback-{page.name}")
        yield address, content.getvalue()
    else:
        yield f"{address}.html", b"".join(page.read_bytes() for page in pages)


def _as_notebook(pages: list[Path]) -> bytes:
    """Without the pages' styles, which would restyle the whole of Jupyter."""
    cells = []
    for number, page in enumerate(pages):
        body = page.read_text("utf-8").partition("<body>")[2].rpartition("</body>")[0]
        shown = {"output_type": "display_data", "metadata": {}, "data": {"text/html": body}}
        cell = {"cell_type": "code", "id": f"feedback-{number}", "execution_count": None}
        source = "# Feedback on your work. This is not your notebook: there is nothing to run."
        cells.append(cell | {"metadata": {}, "source": source, "outputs": [shown]})
    kernel = {"name": "python3", "display_name": "Python 3"}  # Without one, Jupyter asks.
    notebook = {
        "cells": cells,
        "metadata": {"kernelspec": kernel},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode()
