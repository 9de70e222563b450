import nbformat


def read_lab(text: str) -> nbformat.NotebookNode:
    return nbformat.reads(text, as_version=4)
