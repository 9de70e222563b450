"""A downloaded lab, in a kernel that has the course's dependencies but not the course."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.site.contents import ROOT

LAB = "lab1_random_fields"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the lab as far as the cell `last`, with the wheel at the given address."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    (packages,) = tmp_path.glob("bare/lib/*/site-packages")
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "kriginglab" not in path.name:
            (packages / path.name).symlink_to(path)
    command = [str(tmp_path / "bare/bin/python"), "-m", "ipykernel", "-f", "{connection_file}"]
    (tmp_path / "kernels/bare").mkdir(parents=True)
    spec = {"argv": command, "display_name": "Bare", "language": "python"}
    (tmp_path / "kernels/bare/kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    # A folder of that name, such as a clone, is not the package.
    (tmp_path / "work/kriginglab").mkdir(parents=True)

    def outputs(address, last="install"):
        notebook = nbformat.read(ROOT / "labs" / LAB / f"{LAB}.ipynb", 4)
        cells = {cell.id: cell for cell in notebook.cells}
        cells["install"].source = cells["install"].source.replace('("")', f'("{address}")')
        del notebook.cells[list(cells).index(last) + 1 :]
        resources = {"metadata": {"path": tmp_path / "work"}}
        client = NotebookClient(notebook, kernel_name="bare", resources=resources, timeout=300)
        client.allow_errors = True
        client.execute()
        return {name: cell.get("outputs") for name, cell in cells.items()}

    return outputs


@pytest.fixture
def wheel(html, site):
    (path,) = html.glob("*.whl")
    return site + path.name


def test_it_installs_the_sites_wheel_once_and_the_lab_runs(run, wheel):
    outputs = run(wheel, last="test_white_noise_field")
    assert "Installed." in outputs["install"][-1].text
    assert outputs["setup"] == outputs["figure_tools"] == []
    assert "Not written yet" in outputs["test_white_noise_field"][-1].evalue
    assert run(wheel)["install"] == []


def test_without_an_address_it_says_what_to_do(run):
    (error,) = run("")["install"]
    assert '%pip install "./kriginglab-<version>-py3-none-any.whl[student]"' in error.evalue
    assert "\n".join(error.traceback) == error.evalue


def test_a_wheel_that_is_gone_is_explained(run, wheel):
    error = run(wheel.replace("kriginglab-", "gone/kriginglab-"))["install"][-1]
    assert "was not installed" in error.evalue and "404" in error.evalue


def test_it_does_nothing_under_a_grader(run, wheel, monkeypatch):
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    outputs = run(wheel, last="figure_tools")
    assert outputs["install"] == [] and outputs["figure_tools"][0].ename == "ModuleNotFoundError"
