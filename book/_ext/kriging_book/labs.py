"""List the labs, and read each student notebook as a page. It is never run."""

import nbformat
from nbformat import NotebookNode
from sphinx.errors import SphinxError
from sphinx_external_toc.api import Document, FileItem, SiteMap

from kriging_book.pages import LANGUAGE
from kriginglab.course.catalogue import LABS

SECRET_MARKERS = ("BEGIN SOLUTION", "BEGIN HIDDEN TESTS", "BEGIN MARK SCHEME")
NOTE = """\
*This page is for reading. The figures and sliders of a lab are driven by your own functions, so
they appear only when you [open it in JupyterLab](../../book/how-to-take.md).*"""


class NotAStudentNotebook(SphinxError):
    category = "A notebook in labs/ is not the students' version"


def list_in(site: SiteMap) -> None:
    """Replace the glob `labs/*`, which would put lab 10 before lab 2, and publish stray copies."""
    for part in site.root.subtrees:
        if part.globs() == ["labs/*"]:
            part.items = [FileItem(f"labs/{lab}/{lab}") for lab in LABS]
            site.update({page: Document(page) for page in part.files()})


def read_lab(text: str) -> NotebookNode:
    lab = nbformat.reads(text, as_version=4)
    refuse_solutions(lab)
    cells = []
    for cell in lab.cells:
        if "prediction" in cell.metadata.get("tags", []):  # Nobody can write in a page.
            continue
        if cell.cell_type == "markdown":
            cells.append(nbformat.v4.new_markdown_cell(cell.source))
        elif cell.cell_type == "code":
            folded = "demo" in cell.metadata.get("tags", []) and len(cell.source.splitlines()) > 3
            tags = ["hide-input"] if folded else []
            cells.append(nbformat.v4.new_code_cell(cell.source, metadata={"tags": tags}))
    title, _, rest = cells[0].source.partition("\n")
    cells[0].source = f"{title}\n\n{NOTE}\n{rest}"
    return nbformat.v4.new_notebook(cells=cells, metadata={"language_info": LANGUAGE})


def refuse_solutions(lab: NotebookNode) -> None:
    """Stop the build rather than publish a source notebook, or a lab that someone has worked in."""
    title = lab.cells[0].source.partition("\n")[0].lstrip("# ")
    for number, cell in enumerate(lab.cells, start=1):
        is_answer = cell.cell_type == "code" and cell.metadata.get("nbgrader", {}).get("solution")
        is_stub = "raise NotImplementedError" in cell.source or "= None" in cell.source
        if any(marker in cell.source for marker in SECRET_MARKERS) or (is_answer and not is_stub):
            found = "an answer"
        elif cell.get("outputs"):
            found = "outputs"
        else:
            continue
        raise NotAStudentNotebook(
            f'Cell {number} of "{title}" holds {found}. Move your work out of labs/, then run '
            "`make release` to generate it again."
        )
