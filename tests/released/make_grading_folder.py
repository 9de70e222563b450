"""Write grading-folder-1.zip. Run it in a checkout of the release, commit a2e4db2:

python PATH/TO/make_grading_folder.py
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from nbgrader.api import Gradebook

sys.path.insert(0, "")
from tests.grading import kit  # noqa: E402

RIGHT = kit.sums()
WRONG = kit.Edit(RIGHT).set("square", "def square(x):\n    return x + x")
FILES = {
    "Ann Lee_11_assignsubmission_file_/x.ipynb": WRONG,
    "Ann Lee_11_assignsubmission_file_/e.ipynb": kit.Edit(kit.essay()).set("why", "It does."),
    "bo_LATE_2_21_x.ipynb": RIGHT,
    "cy/x.ipynb": kit.as_bytes(RIGHT)[:-60],
    # The release takes these two for one student, called "submissions".
    "submissions/lab5_di.ipynb": kit.Edit(RIGHT).set("double", "double = abs"),
    "submissions/lab5_ed.ipynb": kit.Edit(RIGHT).set("cube", "cube = abs"),
}
MANUAL = {
    ("Ann Lee", "sums"): {"test_square": 1.5},
    ("Ann Lee", "essay"): {"why": 2, "drawing": 4},
    ("submissions", "sums"): {"test_double": 0.25},
}

with tempfile.TemporaryDirectory() as name:
    root = Path(name)
    kit.write(root / "class.zip", kit.zipped(FILES))
    out, course = root / "grades", kit.make_course(root / "course")
    command = [sys.executable, "-m", "kriginglab", "grade", root / "class.zip", "--out", out]
    subprocess.run([*command, "--course", course], check=True)
    with Gradebook(f"sqlite:///{out / 'gradebook.db'}", "kriginglab") as book:
        for (student, lab), marks in MANUAL.items():
            for cell, score in marks.items():
                grade = book.find_grade(cell, lab, lab, student)
                grade.manual_score, grade.needs_manual_grade = score, False
        book.find_comment("why", "essay", "essay", "Ann Lee").manual_comment = "Say more."
        book.db.commit()
    subprocess.run(command, check=True)
    settings = json.loads((out / "grading.json").read_bytes())
    kit.write(out / "grading.json", settings | {"course": "course"})
    shutil.make_archive(str(Path(__file__).with_name("grading-folder-1")), "zip", root)
