#!/usr/bin/env bash
# Installs the committed tree as a wheel and from a git URL, and uses each outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
for kind in wheel git; do
  mkdir "$scratch/$kind" && cd "$scratch/$kind"
  "${PYTHON:-python3}" -m venv venv
  if [ "$kind" = wheel ]; then
    git clone --quiet "$root" source
    venv/bin/pip wheel --quiet --no-deps --wheel-dir dist ./source
    rm -rf source
    venv/bin/pip install --quiet --no-compile dist/macroml-*.whl
  else
    venv/bin/pip install --quiet --no-compile "git+file://$root"
  fi
  venv/bin/macroml init demo > /dev/null
  venv/bin/macroml run demo.yaml
  venv/bin/macroml table results > table.txt
  venv/bin/macroml report results/demo --target GDP
  venv/bin/macroml forecast demo.yaml --best
  test -s results/demo/figures/forecast.png
  grep -q "RMSE relative to AR" table.txt
  test -s results/demo/report.html
  echo "The $kind install works."
done
