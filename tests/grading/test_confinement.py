"""What a notebook can reach. Every file and server here is made by the test itself."""

import contextlib
import json
import socket
import stat
import tempfile
from pathlib import Path

import psutil
import pytest

from kriginglab.grading.running.sandbox import landlock
from kriginglab.grading.running.sandbox import launcher as launchers
from tests.grading import kit
from tests.grading.kit import Edit

confined = pytest.mark.skipif(bool(launchers.missing_confinement()), reason="no confinement here")
ATTEMPT = """
import os, socket, subprocess
try:
    {}
    print("allowed")
except (OSError, KeyError, subprocess.CalledProcessError):
    print("refused")
"""


def printed(out):
    stored = json.loads((out / "autograded/ann/sums/sums.ipynb").read_bytes())
    return [o["text"].strip() for c in stored["cells"] for o in c.get("outputs", []) if "text" in o]


def attempts(tmp_path, grade, course, actions):
    edit = Edit(kit.sums())
    edit.cells += [kit.cell(ATTEMPT.format(action)) for action in actions]
    kit.write_class(tmp_path / "in", {"ann": edit, "bo": kit.sums()})
    grade(tmp_path / "in", tmp_path / "out", course)
    assert kit.grades(tmp_path / "out")["ann"]["score"] == "7"
    return dict(zip(actions, printed(tmp_path / "out"), strict=True))


@confined
def test_files_outside_the_scratch_folder_are_out_of_reach(tmp_path, grade, course, launcher):
    private = kit.write(tmp_path / "private.txt", "private")
    private.chmod(0o600)
    solution, other, out = (
        course / "source/sums/sums.ipynb",
        tmp_path / "in/bo/work.ipynb",
        tmp_path / "out",
    )
    refused = [
        *(f"open({str(path)!r}).read()" for path in (solution, other, out / "gradebook.db")),
        *(f"open({str(path)!r}, 'a')" for path in (out / "grades.csv", out / "grading.json")),
        *(f"os.listdir({str(path)!r})" for path in (tmp_path, launcher.root)),
        f"os.remove({str(private)!r})",
        f"os.truncate({str(private)!r}, 0)",
        f"os.link({str(private)!r}, 'hard')",
        f"os.symlink({str(private)!r}, 'soft'); open('soft').read()",
        f"subprocess.run(['cat', {str(private)!r}], check=True)",
    ]
    allowed = [
        "open('mine.txt', 'w').write('a'); import shutil; shutil.copy2('mine.txt', 'copy.txt')",
        "import tempfile; tempfile.mkstemp()",
        "import scipy.spatial, sqlite3; subprocess.run(['true'], check=True)",
        f"os.chmod({str(private)!r}, 0o777)",  # to no effect
    ]
    found = attempts(tmp_path, grade, course, refused + allowed)
    assert found == dict.fromkeys(refused, "refused") | dict.fromkeys(allowed, "allowed")
    assert private.read_bytes() == b"private" and stat.S_IMODE(private.stat().st_mode) == 0o600


@confined
def test_there_is_no_network(tmp_path, grade, course):
    with contextlib.ExitStack() as stack:
        path = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "s"))
        tcp = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        unix = stack.enter_context(socket.create_server(path, family=socket.AF_UNIX))
        udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        udp.bind(("127.0.0.1", 0))
        actions = [
            f"socket.create_connection({tcp.getsockname()})",
            f"socket.socket(type=socket.SOCK_DGRAM).sendto(b'a', {udp.getsockname()})",
            f"socket.socket(socket.AF_UNIX).connect({path!r})",
        ]
        assert attempts(tmp_path, grade, course, actions) == dict.fromkeys(actions, "refused")
        for server, listen in ((tcp, tcp.accept), (unix, unix.accept), (udp, lambda: udp.recv(1))):
            server.setblocking(False)
            with pytest.raises(BlockingIOError):
                listen()


def test_an_allowed_folder_is_split_around_a_hidden_one(tmp_path):
    kit.write_all(tmp_path, {"lib/a.py": "", "src/b.py": "", "src/course/solution.py": ""})
    (tmp_path / "shortcut").symlink_to(tmp_path / "src/course")
    allowed = set(landlock.without(tmp_path, [tmp_path / "src/course"]))
    assert allowed == {tmp_path / "lib", tmp_path / "src/b.py"}


def test_the_checkout_around_the_package_is_not_among_the_readable_folders():
    solutions = Path(landlock.__file__).resolve().parents[4] / "solutions"
    assert not any(solutions.is_relative_to(folder) for folder in landlock.python_folders())


def test_no_process_and_no_scratch_folder_is_left(tmp_path, grade, course, launcher):
    daemon = "print(subprocess.Popen(['sleep', '600'], start_new_session=True).pid)"
    orphan = "print(subprocess.getoutput('setsid sleep 600 >/dev/null 2>&1 & echo $!'))"
    found = attempts(tmp_path, grade, course, [daemon, orphan])
    assert not any(psutil.pid_exists(int(text.split()[0])) for text in found.values())
    assert not list(launcher.root.iterdir())


def test_without_fork_or_confinement_it_still_grades_and_says_so_once(
    tmp_path, course, grade, monkeypatch, capsys
):
    monkeypatch.setattr(launchers, "CAN_FORK", False)
    monkeypatch.setenv("A_TOKEN", "private")
    edit = Edit(kit.sums()).after("setup", ATTEMPT.format("os.environ['A_TOKEN']"))
    kit.write_class(tmp_path / "in", {"ann": edit.after("test_cube", "while True: pass")})
    with launchers.Launcher() as spawning:
        children = set(psutil.Process().children())
        grade(tmp_path / "in", tmp_path / "out", course, using=spawning, timeout=1)
        assert set(psutil.Process().children()) == children
    assert kit.grades(tmp_path / "out")["ann"]["score"] == "7"
    assert printed(tmp_path / "out") == ["refused"]
    assert capsys.readouterr().err.count("not confined") == 1
