#!/usr/bin/env bash
# Gradescope runs this once, from /autograder/source, to build the autograder's image.
set -euo pipefail
cd "$(dirname "$0")/.."
python="$PWD/venv/bin/python"

# The image's own Python is too old and must stay, and apt's python3.11 is a release candidate.
# uv finds a suitable Python, or downloads one.
if ! command -v uv > /dev/null; then
    if ! python3 -m pip --version > /dev/null; then
        apt-get update
        DEBIAN_FRONTEND=noninteractive apt-get install --yes python3-pip
    fi
    python3 -m pip install --quiet --target uv uv
    PATH="$PWD/uv/bin:$PATH"
fi
rm -rf venv
uv venv --no-project --python "$(cat source/python-version.txt)" venv

# Without bytecode, every submission would compile the libraries again.
export UV_COMPILE_BYTECODE="${UV_COMPILE_BYTECODE:-1}"
# uv is faster, but only pip reads a mirror from pip's own configuration.
if ! uv pip install --quiet --python "$python" -r source/requirements.txt; then
    "$python" -m ensurepip
    "$python" -m pip install --quiet -r source/requirements.txt
fi
cp -R source/kriginglab "$("$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')"

# A course that cannot be graded here should fail now, and not on a student's work.
"$python" -P -m kriginglab.grading.gradescope.autograder check "$PWD"
echo "The autograder is ready."
