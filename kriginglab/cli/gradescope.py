"""`kriginglab gradescope`: make an autograder. The work is in kriginglab.grading.gradescope."""

import argparse

from kriginglab.cli.instructor import at_least, fail, import_jsonschema_quickly, path, require_extra
from kriginglab.grading import GradingError
from kriginglab.grading.gradescope.settings import CONTAINER_MB, GRADER_MB, NOTEBOOK_MB
from kriginglab.grading.limits import Limits


def add_parser(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "gradescope",
        help="make an autograder for Gradescope",
        description="Make the zip that grades one Gradescope assignment, with the code of "
        "`kriginglab grade` and the versions of the libraries that are installed here.",
    )
    add = parser.add_argument
    add("labs", metavar="LAB", nargs="+", help="a lab of the assignment, in full or as in lab2")
    add("--out", metavar="ZIP", type=path, required=True, help="the file to upload")
    add("--course", metavar="PATH", type=path, help="your own labs, in place of the shipped ones")
    add(
        "--timeout",
        metavar="SECONDS",
        type=at_least(float, 0.1),
        default=Limits.timeout,
        help="time allowed for a cell (default: %(default)g)",
    )
    add(
        "--memory",
        metavar="MB",
        type=at_least(int, 256),
        default=NOTEBOOK_MB,
        help=f"memory allowed for a notebook (default: %(default)d, to fit {CONTAINER_MB} in all)",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    try:
        _pack(options)
    except (GradingError, OSError) as error:
        return fail("gradescope", str(error))
    return 0


def _pack(options: argparse.Namespace) -> None:
    require_extra()
    import_jsonschema_quickly()
    from kriginglab.grading.gradescope.packing import pack
    from kriginglab.grading.gradescope.results import automatic_points, manual_cells
    from kriginglab.grading.results.rows import number

    labs = pack(options.labs, options.out, options.course, options.timeout, options.memory)
    print(f"Wrote {options.out}, for {', '.join(lab.name for lab in labs)}. In Gradescope, set:")
    print(f"  Autograder points: {number(automatic_points(labs))}")
    for lab in labs:
        for slot in manual_cells(lab):
            print(f"  Manually graded question: {slot.title} of {lab.name}, {number(slot.points)}")
    print(f"  Memory: at least {options.memory + GRADER_MB} MB")
    if options.course:
        print(
            "The zip holds the solutions of the whole course. Students' code can read them if "
            'the build log on Gradescope says that it is "not confined".'
        )
