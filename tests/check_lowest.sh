#!/usr/bin/env bash
# Installs the package with every dependency at its lower bound in pyproject.toml, and runs the tests there.
# Arguments go to pytest. Set LOWEST_VENV to a folder to keep the environment for another run.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
venv=${LOWEST_VENV:-$scratch/venv}
"${PYTHON:-python3}" -m venv "$venv"

"$venv/bin/python" - > "$scratch/lowest.txt" <<'PYTHON'
import re
import tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["dask"], *extras["optuna"]]:
    if ">=" not in requirement:
        raise SystemExit(f"{requirement} has no lower bound. Give it one in pyproject.toml.")
    without_extras = re.sub(r"\[.*\]", "", requirement)  # a constraint may not name any
    print(without_extras.replace(">=", "==", 1))
PYTHON

"$venv/bin/pip" install --no-compile --prefer-binary --constraint "$scratch/lowest.txt" '.[dev]' > "$scratch/pip.log" 2>&1 || {
  tail -n 30 "$scratch/pip.log"  # pip names a conflict only when it is not quiet
  exit 1
}
OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 "$venv/bin/pytest" -p no:cacheprovider "$@"
echo "The lower bounds work."
