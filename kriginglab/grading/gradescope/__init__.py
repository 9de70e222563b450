"""An autograder for Gradescope. The interface is `kriginglab gradescope`; see docs/gradescope.md.

On the instructor's machine, `packing` makes the zip. On Gradescope, `setup.sh` installs it, and
`run_autograder` starts `autograder`, which hands one submission to the class grader.
"""
