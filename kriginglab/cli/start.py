"""`kriginglab start`: give a student their own copy of the labs, and open it in JupyterLab."""

import argparse
import importlib.util
import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote, urlsplit

from kriginglab.cli._chapters import jupyter_anchor, plain_chapters
from kriginglab.course import shipped
from kriginglab.course.catalogue import LABS

CHAPTER_LINK = re.compile(r"\]\(\.\./\.\./book/([\w-]+)\.md(#[\w-]+)?\)")
NEEDED_TO_OPEN = ("jupyterlab", "ipywidgets", "matplotlib")


def add_parser(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "start",
        help="copy the labs into a folder of your own, and open them",
        description="Copy the labs into DIR and open them in JupyterLab. Files that are already "
        "there are never changed, so use the same command to come back to your work.",
    )
    parser.add_argument("folder", metavar="DIR", type=_folder, help="created if need be")
    parser.add_argument("--no-open", action="store_true", help="only copy the notebooks")
    parser.add_argument(
        "--book-url",
        metavar="URL",
        type=_site,
        help="link the new notebooks to the book published at URL, not to a text copy in DIR",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    folder: Path = options.folder
    if os.path.exists(folder) and not os.path.isdir(folder):
        return _fail(f"{folder} is a file, not a folder. Choose another name.")
    try:
        files = dict(_files(options.book_url))
    except OSError as error:
        return _fail(f"the course's own files cannot be read ({error}). Install kriginglab again.")
    try:
        created = {name for name, text in files.items() if _create(folder / name, text)}
    except OSError as error:
        return _fail(
            f"cannot write {error.filename or folder}: {error.strerror}. "
            "Choose a folder that you can write to."
        )

    notebooks = [name for name in files if name.endswith(".ipynb")]
    print(f"Your labs are in {folder}")
    for name in notebooks:
        print(f"  {'new ' if name in created else 'kept'}  {name}")
    if options.no_open:
        return 0
    if missing := [name for name in NEEDED_TO_OPEN if importlib.util.find_spec(name) is None]:
        return _fail(
            f"the labs are copied, but opening them needs {', '.join(missing)}. Run\n"
            f'  "{sys.executable}" -m pip install {" ".join(missing)}\n'
            "and then this command again."
        )
    print("Starting JupyterLab. Leave this window open; press Ctrl+C here to stop.", flush=True)
    _open_jupyterlab(folder, notebooks[0] if created.issuperset(notebooks) else None)
    return 0


def _folder(text: str) -> Path:
    # Windows shells, and quotes in any shell, leave ~ as it is.
    return Path(os.path.abspath(os.path.expanduser(text)))


def _site(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.netloc:
        raise argparse.ArgumentTypeError(f"{text!r} does not start with http:// or https://")
    root = re.sub(r"(/book)?/[\w-]+\.html$", "", parts.path).rstrip("/")
    return quote(f"{parts.scheme}://{parts.netloc}{root}", safe=":/%~")


def _fail(message: str) -> int:
    print(f"kriginglab start: {message}", file=sys.stderr)
    return 1


def _files(site: str | None) -> Iterator[tuple[str, str]]:
    """The path within the student's folder, and the text, of each file that belongs there."""
    chapters = {} if site else plain_chapters(shipped("book"))

    def relink(link: re.Match[str]) -> str:
        page, anchor = link[1], link[2] or ""
        if site:
            return f"]({site}/book/{page}.html{anchor})"
        return f"](../book/{page}.md{jupyter_anchor(anchor, chapters.get(f'{page}.md', ''))})"

    for lab in LABS:
        name = f"{lab}/{lab}.ipynb"
        yield name, CHAPTER_LINK.sub(relink, (shipped("labs") / name).read_text(encoding="utf-8"))
    for name, text in chapters.items():
        yield f"book/{name}", text


def _create(path: Path, text: str) -> bool:
    """Write a file unless something of that name exists, and say whether it was written."""
    if os.path.lexists(path):
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("xb")
    try:
        with file:
            file.write(text.encode("utf-8"))
    except BaseException:
        # A later run would take half a notebook for the student's work, and keep it.
        path.unlink()
        raise
    return True


def _open_jupyterlab(folder: Path, notebook: str | None) -> None:
    with tempfile.TemporaryDirectory(prefix="kriginglab-") as data:
        # A "python3" kernel left by another installation would not have kriginglab: ours goes
        # first, for this session only.
        kernel = Path(data, "kernels", "python3")
        kernel.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        spec = {"argv": command, "display_name": "Python 3 (ipykernel)", "language": "python"}
        spec_text = json.dumps(spec | {"metadata": {"debugger": True}})
        (kernel / "kernel.json").write_text(spec_text, encoding="utf-8")
        _prepend("JUPYTER_PATH", data)
        _prepend("PATH", os.path.dirname(sys.executable))
        os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")

        from jupyterlab.labapp import LabApp

        arguments = [f"--ServerApp.root_dir={folder}", "--ServerApp.allow_root=True"]
        if notebook:
            arguments.append(f"--LabApp.default_url=/lab/tree/{notebook}")
        LabApp.launch_instance(arguments)


def _prepend(variable: str, folder: str) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [folder, os.environ.get(variable)]))
