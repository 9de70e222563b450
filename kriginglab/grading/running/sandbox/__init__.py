"""Where students' code runs.

In the grader: `launcher` starts kernels, and `session` drives and watches one.
Outside it: `server` forks kernels, `landlock` and `syscalls` confine them, `kernel` is what they
run, `capture` is its `%%capture`, and `guard` undoes what a cell did to the checks.
"""
