"""Platforms, rosters and patterns. The paths follow each platform's own way of naming them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kriginglab.grading import GradingError
from kriginglab.grading.intake import stamps
from kriginglab.grading.intake.names import Index
from tests.grading import classes, kit
from tests.grading.classes import worth

MOODLE = "_assignsubmission_file"


@pytest.fixture
def marks(grade, course, stated_marks, tmp_path):
    """Each student's score, from paths with the points that their notebooks earn."""

    def marks(files, roster=None, name="class.zip", **options):
        contents = {p: worth(v) if isinstance(v, int | float) else v for p, v in files.items()}
        if roster:
            options["roster"] = kit.write(tmp_path / "roster.csv", roster)
        grade(kit.write(tmp_path / name, kit.zipped(contents)), tmp_path / "out", course, **options)
        marks.rows = kit.grades(tmp_path / "out")
        marks.report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
        return {who: row["score"] and float(row["score"]) for who, row in marks.rows.items()}

    return marks


RECEIPT = "Name: Ann Lee (a_lee)\r\nAssignment: Lab_5\r\nDate Submitted: Monday\r\n"
GRADESCOPE = """---
submission_41:
  :submitters:
  - :name: Ann Lee
    :sid: 0123
    :email: ann@example.org
  - :name: Cy Oru
    :sid:
    :email: cy@example.org
  :created_at: 2026-10-05 17:34:00.861687000 Z
submission_42:
  :submitters:
  - :name: Bo Chen
"""
READ_EXACTLY = {
    "blackboard with receipts": (
        {
            "Lab_5_a_lee_attempt_2026-10-05-14-03-11.txt": RECEIPT,
            "Lab_5_a_lee_attempt_2026-10-05-14-03-11_one.ipynb": 3,
            "Lab_5_a_lee_attempt_2026-10-06-09-00-00_other.ipynb": 1,
            "Lab_5_a_bo_attempt_2026-10-05-14-03-11.txt": RECEIPT.replace("a_lee", "a_bo"),
            "Lab_5_a_bo_attempt_2026-10-05-14-03-11_w.zip": kit.zipped({"x.ipynb": worth(2)}),
        },
        {"a_lee": 3, "a_bo": 2},
    ),
    "blackboard in French": ({"TP 5_ann_Tentative_2026-10-05-14-03-11_x.ipynb": 1}, {"ann": 1}),
    "brightspace": (
        {
            "11-9 - Ann Lee-Oru - Oct 5, 2026 203 PM/one.ipynb": 3,
            "11-9 - Ann Lee-Oru - Oct 6, 2026 1203 AM/other.ipynb": 1,
            "12-9 - Bo Chen - 10 November, 2026 1305 - my - lab 2026 1.ipynb": 2,
            "13-9 - Bo Chen- Oct 5, 2026 203 PM/x.ipynb": 4,
            "index.html": "",
        },
        {"Ann Lee-Oru": 3, "Bo Chen_12": 2, "Bo Chen_13": 4},
    ),
    "canvas groups named like a lab": (
        {"lab1group1_11_501_x.ipynb": 1, "lab1group2_LATE_12_502_x.ipynb": 2},
        {"lab1group1": 1, "lab1group2": 2},
    ),
    "canvas anonymous": (
        {"anon_aB3xZ_51_x.ipynb": 1, "LATE_anon_aB3xZ_52_y.ipynb": 3, "anon_12345_53_x.ipynb": 2},
        {"anon_aB3xZ": 3, "anon_12345": 2},
    ),
    "dates that look like Canvas": (
        {"ann_2026_10_05.ipynb": 1, "bo_2026_10_05.ipynb": 2},
        {"ann_2026_10_05": 1, "bo_2026_10_05": 2},
    ),
    "moodle under blind marking": (
        {f"Participant_5{MOODLE}/x.ipynb": 1, f"Participant_6{MOODLE}/x.ipynb": 2},
        {"Participant_5": 1, "Participant_6": 2},
    ),
    "gradescope": (
        {
            "assignment_7_export/submission_metadata.yml": GRADESCOPE,
            "assignment_7_export/submission_41/a.ipynb": 1,
            "assignment_7_export/submission_41/b.ipynb": 3,
            "assignment_7_export/submission_42/a.ipynb": 2,
        },
        {"Ann Lee": 3, "Cy Oru": 3, "Bo Chen": 2},
    ),
    "a platform's form inside a student's own upload": (
        {f"Ann_1{MOODLE}/Bo_2{MOODLE}/x.ipynb": 4, f"Bo_2{MOODLE}/x.ipynb": 1},
        {"Ann": 4, "Bo": 1},
    ),
    "copies": (
        {
            "ann/lab5.ipynb": 1,
            "ann/lab5 (1).ipynb": 2,
            "ann/old/Copy of ann_lab5_FINAL.ipynb": 3,
            "ann/lab5-1.ipynb": 0.5,
            "bo_lab5.ipynb": 1.5,
            "bo_lab5_v2.ipynb": 2.5,
        },
        {"ann": 3, "bo": 2.5},
    ),
    "files that name nobody": (
        {
            "Downloads/lab5.ipynb": 1,
            "Downloads/lab5 (1).ipynb": 2,
            "Downloads/Student (2).ipynb": 3,
        },
        {"lab5": 1, "lab5 (1)": 2, "Student (2)": 3},
    ),
    "a lone student of Canvas in a wrapper": ({"GEO101/ann_12_345_x.ipynb": 1}, {"ann": 1}),
    "folders of namesakes": ({"Li/x.ipynb": 1, "Li (2)/x.ipynb": 2}, {"Li": 1, "Li (2)": 2}),
    "teams": ({"team1/analysis.ipynb": 1, "team2/report.ipynb": 2}, {"team1": 1, "team2": 2}),
    "logins that end like versions": (
        {"ab3v2.ipynb": 1, "ab3v7.ipynb": 2},
        {"ab3v2": 1, "ab3v7": 2},
    ),
}


@pytest.mark.parametrize("case", READ_EXACTLY)
def test_downloads_that_need_no_option(marks, case):
    files, expected = READ_EXACTLY[case]
    assert marks(files) == expected


@pytest.mark.parametrize(
    "paths",
    [
        ("Mail/ann.ipynb", "Mail/bo.ipynb"),
        ("Mail/1.ipynb", "Mail/2.ipynb"),
        ("Mail/lab_1.ipynb", "Mail/lab_2.ipynb"),
        ("Mail/Untitled.ipynb", "Mail/sums.ipynb"),
        ("Mail/submission_1/x.ipynb", "Mail/submission_2/x.ipynb"),
        ("late/lab5.ipynb", "submissions/lab5.ipynb"),
        ("notes_12_345_ann.ipynb", "notes_12_345_bo.ipynb"),
        ("Mail/राम.ipynb", "Mail/रीमा.ipynb"),
        (f"Default group{MOODLE}/ann.ipynb", f"Default group{MOODLE}/bo.ipynb"),
    ],
)
def test_two_files_without_evidence_give_no_number(marks, paths):
    assert list(marks(dict(zip(paths, (1, 2), strict=True))).values()) == [""]


def test_the_note_shows_both_readings_and_each_option_settles_it(marks, tmp_path):
    files = {"Mail/ann - lab5.ipynb": 1, "Mail/bo - lab5.ipynb": 2}
    assert marks(files) == {"Mail": ""}
    note = marks.rows["Mail"]["note"]
    assert "found is 2" in note and 'ann - lab5.ipynb" (1), "bo - lab5.ipynb" (2)' in note
    assert '"*/{student} - lab5.ipynb"' in note and '"{student}/**"' in note
    assert "bo - lab5" not in kit.feedback(tmp_path / "out", "Mail", "sums")
    assert marks(files, pattern="*/{student} - lab5.ipynb") == {"ann": 1, "bo": 2}
    assert marks(files) == {"ann": 1, "bo": 2}
    assert marks(files, pattern="{student}/**") == {"Mail": 2}
    assert marks(files, pattern="") == {"Mail": ""}
    assert [path.name for path in (tmp_path / "out/feedback").iterdir()] == ["Mail"]


def test_one_untidy_student_leaves_the_others_their_marks(marks):
    files = {f"{name}/lab5_{name[::-1]}.ipynb": 1 for name in ("ann", "bo", "cy", "di", "ed")}
    found = marks(files | {"di/good.ipynb": 2, "cy/other.ipynb": worth(1).append("cube", "0")})
    assert found == {"ann": 1, "bo": 1, "cy": 1, "di": "", "ed": 1}
    assert "earn the same marks" in marks.rows["cy"]["note"]


def test_namesakes_in_two_groups_are_not_one_student(marks):
    files = {f"Group {g}/{who}/x.ipynb": 1 for g, who in ("Aa", "Ab", "Bc")}
    assert marks(files | {"Group B/a/x.ipynb": 2}) == {"a": "", "b": 1, "c": 1}


@pytest.mark.parametrize(
    ("pattern", "files", "expected"),
    [
        ("*/{student}_lab*.ipynb", {"top/G1/ann_lee_lab5.ipynb": 1}, {"ann_lee": 1}),
        ("**/{student}/*.ipynb", {"a/b/ann/x.ipynb": 1, "bo/y.ipynb": 2}, {"ann": 1, "bo": 2}),
        (
            "{student}/**",
            {"submitted/ann/x.ipynb": 1, "submitted/bo/x.ipynb": 2},
            {"ann": 1, "bo": 2},
        ),
        ("hw-{student}.zip", {"HW-ann.zip": kit.zipped({"w/x.ipynb": worth(1)})}, {"ann": 1}),
        (
            "{student}_*.ipynb",
            {"ann_lee_lab5.ipynb": 1, "ann_oru_lab5.ipynb": 2, "bo_lab5_final.ipynb": 3},
            {"ann_lee": 1, "ann_oru": 2, "bo": 3},
        ),
    ],
)
def test_patterns(marks, pattern, files, expected):
    assert marks(files, pattern=pattern) == expected


def test_what_a_pattern_misses_is_said(marks):
    files = {"ann_lab5.ipynb": 1, "bo.ipynb": 2}
    with pytest.raises(GradingError, match="must hold {student} once"):
        marks(files, pattern="{name}_lab5.ipynb")
    with pytest.raises(GradingError, match='names no student.*"ann_lab5.ipynb"'):
        marks(files, pattern="*/{student}.ipynb")
    assert marks(files, pattern="{student}_lab*.ipynb") == {"ann": 1}
    assert "bo.ipynb&#34; does not fit the pattern" in marks.report


ROSTER = """name,id,email,group
Student 1,1,,
Student 12,2,,
Élodie van Müller,20260003,evm99@example.org,
Ann Lee,4,,
Ann Lee Oru,5,,
Bo Chen,20260006,,
Bo Chen,20260007,,
Cy Pavé,8,,Team 3
Di Quin,9,,Team 3
"""


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("a/STUDENT01_lab2.ipynb", "Student 1"),
        ("a/lab1student12.ipynb", "Student 12"),
        ("a/hw1_student_12 (1).ipynb", "Student 12"),
        ("MULLER_Van_elodie/final/x.ipynb", "Élodie van Müller"),
        ("a/VanMuellerElodie.ipynb", "Élodie van Müller"),
        ("a/lab5-evm99.ipynb", "Élodie van Müller"),
        ("a/20260003.ipynb", "Élodie van Müller"),
        ("a/oru ann lee.ipynb", "Ann Lee Oru"),
        ("Lee, Ann/lab5_12.ipynb", "Ann Lee"),
        ("Bo Chen 20260007/x.ipynb", "Bo Chen_20260007"),
        ("leeann_77_88_x.ipynb", "Ann Lee"),
        ("4/x.ipynb", "Ann Lee"),
    ],
)
def test_a_roster_finds_the_name(marks, path, name):
    assert marks({path: 1}, ROSTER) == {name: 1}


def test_the_report_lists_who_sent_nothing_and_files_of_nobody_or_several(marks):
    files = {
        "Ann Lee/x.ipynb": 1,
        "Student 123/x.ipynb": 2,
        "Student (1).ipynb": 2,
        "Bo Chen.ipynb": 3,
        "Student 1 and Student 12.ipynb": 4,
        "Student 12.ipynb": 0.5,
        f"Zed Xand_5{MOODLE}/x.ipynb": 1.5,
    }
    waiting = dict.fromkeys(["Bo Chen_20260006", "Bo Chen_20260007", "Student 1", "Student 12"], "")
    assert marks(files, ROSTER) == {"Ann Lee": 1, "Zed Xand": 1.5} | waiting
    unplaced, rest = marks.report.split("Graded, but not found on the roster (1)")
    assert unplaced.count("names nobody") == 2 == unplaced.count("names several people")
    absent = rest.split("Sent nothing (4)")[1].split("</ul>")[0]
    assert all(name in absent for name in ("Élodie", "Ann Lee Oru", "Cy Pavé", "Di Quin"))

    # The doubt outlives the run, until the file is handed in under one name.
    assert marks({"Cy Pave.ipynb": 1}, name="late.zip")["Student 1"] == ""
    settled = marks({"Student 1.ipynb": 4}, name="later.zip")
    assert (settled["Student 1"], settled["Student 12"]) == (4, 0.5)


@pytest.mark.parametrize(
    ("roster", "own", "other"),
    [
        ("name\nAnn Lee", "Ann Lee.ipynb", "Mary Ann Lee.ipynb"),
        (
            "name,email\nAnn Lee,annie@example.org\nAnnie Mei Oru,",
            "Ann Lee.ipynb",
            "annie_oru.ipynb",
        ),
        ("name\nAnn Lee\nLeeann Mei Oru", "Ann Lee.ipynb", "Leeann Oru.ipynb"),
        ("name,login\nAnn Lee,annlee", "a-submissions/a-annlee/x", "a-submissions/a-ann-lee/x"),
        ("name,id\nAnn Lee,2\nBo Chen,1", "Ann Lee.ipynb", "2-9 - Rob Chen - Oct 5, 2026 203 PM/x"),
    ],
)
def test_part_of_a_name_gives_nobody_anothers_mark(marks, roster, own, other):
    assert marks({own: 1, other: 4}, roster)["Ann Lee"] in (1, "")


def test_a_name_does_not_outweigh_the_ids_of_an_earlier_roster(marks):
    marks({"Ann Lee.ipynb": 1}, "name,email\nAnn Lee,one@example.org")
    found = marks({"Lee Ann.ipynb": 2}, "name,email\nAnn Lee,two@example.org", "other.zip")
    assert sorted(found.values()) == [1, 2]


def test_a_teaching_groups_folder_does_not_share_out_one_students_file(marks):
    assert marks({"Team 3/Cyril Pave/x.ipynb": 2, "Ann Lee.ipynb": 1}, ROSTER) == {"Ann Lee": 1}
    assert "only a group" in marks.report


def test_a_members_own_file_beside_the_groups_is_a_question(marks):
    marks({"Team 3/x.ipynb": 2}, ROSTER)
    assert marks({"Cy Pave.ipynb": 1}, name="late.zip") == {"Cy Pavé": "", "Di Quin": 2}


def test_a_group_stands_for_its_members_only_if_they_sent_nothing_themselves(marks):
    assert marks({"team3/x.ipynb": 2}, ROSTER) == {"Cy Pavé": 2, "Di Quin": 2}
    files = {"Team 3/x.ipynb": 2, "Team 3/cy_pave.ipynb": 1}
    assert marks(files, ROSTER, prune=True) == {"Cy Pavé": 1}


def test_a_roster_joins_what_came_by_different_ways(marks):
    marks({"leeann_77_88_x.ipynb": 1, "oruannlee_78_89_x.ipynb": 2})
    assert marks({"ann.lee.ipynb": 3}, ROSTER, "late.zip") == {"Ann Lee": 3, "Ann Lee Oru": 2}


def test_a_platforms_namesakes_are_not_given_to_one_line_of_the_roster(marks):
    files = {f"Ann Lee_1{MOODLE}/x.ipynb": 1, f"Ann Lee_2{MOODLE}/x.ipynb": 2}
    assert marks(files, "name\nAnn Lee") == {"Ann Lee_1": 1, "Ann Lee_2": 2}
    assert "not found on the roster (2)" in marks.report


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.data())
def test_a_name_is_found_in_any_order_and_style_and_a_number_only_whole(data):
    first, last = (data.draw(st.sampled_from(names)) for names in (classes.FIRST, classes.LAST))
    own, other = data.draw(st.lists(st.integers(0, 130), min_size=2, max_size=2, unique=True))
    index = Index()
    for number in (own, other):
        index.add(f"{first} {last} {number}", number)
    style = data.draw(st.sampled_from([str, str.upper, str.lower, classes.letters]))
    parts = map(style, data.draw(st.permutations([first, last, f"{own:02}"])))
    separator = data.draw(st.sampled_from(["", " ", "_", "-", ".", ", "]))
    assert index.within(f"my work_{separator.join(parts)}_final") == [own]


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2026-10-05-14-03-11", "2026-10-05T14:03:11"),
        ("2026-10-05 14:03:11.123456 UTC", "2026-10-05T14:03:11+00:00"),
        ("2026-10-05 14:03:11.861687000 -07:00", "2026-10-05T14:03:11-07:00"),
        ("Oct 5, 2026 203 PM", "2026-10-05T14:03:00"),
        ("Oct 5, 2026 1203 AM", "2026-10-05T00:03:00"),
        ("Oct 5, 2026 1203 PM", "2026-10-05T12:03:00"),
        ("10 November, 2026 1305", "2026-11-10T13:05:00"),
        ("Wednesday, 10 June 2026, 2:14\u202fPM", "2026-06-10T14:14:00"),
        ("mardi 4 août 2026, 09:05", "2026-08-04T09:05:00"),
        ("Dienstag, 3. März 2026, 10:37", "2026-03-03T10:37:00"),
        ("martes, 2 de junio de 2026, 14:14", "2026-06-02T14:14:00"),
        ("05/10/2026 14:03", ""),
        ("31 June 2026, 10:00", ""),
        ("-", ""),
    ],
)
def test_the_platforms_times(text, moment):
    assert stamps.read(text) == moment
