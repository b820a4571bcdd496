#!/usr/bin/env bash
# The runs behind docs/replication.md. Every run resumes, and the summary tables go to results/replication/.
# Name some of the steps at the end of this file to do only those.
set -euo pipefail
cd "$(dirname "$0")/.."
out=results/replication
six=INDPRO,UNRATE,INCOME,CONS,HOUST,CPI

compare() {  # run, published file, name of the table, then options of `macroml table`
  macroml table "results/$1" --compare "$out/published/$2.csv" --format markdown "${@:4}" > "$out/$3.md"
}

run_gclss2021() {
  macroml run configs/gclss2021.yaml --target $six --features F
  macroml run configs/gclss2021.yaml --target INDPRO,UNRATE --horizon 1,3 --model EN,RF --features X,F-MARX
}

# One change at a time, for all six targets. Each starts from a copy of the main run, so it refits only what it changes.
candidate() {
  local folder=results/$1
  [ -d "$folder" ] || { mkdir -p "$(dirname "$folder")" && cp -r results/gclss2021 "$folder"; }
  macroml run configs/gclss2021.yaml --out "$folder" --target $six --set features=F "${@:2}"
}

run_candidates() {
  candidate fm-lags/1-one-factor-lag --set models.FM.factor_lags=1
  candidate fm-lags/2-one-lag-count --set models.FM.common_lags=true
  local few=(--set 'models=[AR, FM, EN, LB, RF]' --set strategies=direct --set 'horizons=[1, 12]')
  candidate candidates/0-as-shipped "${few[@]}"
  candidate candidates/1-leaves-of-one "${few[@]}" --set models.RF.min_leaf=1 --set models.RF.min_split=6
  candidate candidates/2-outliers-and-em "${few[@]}" --set data.missing=impute --set data.outliers=10
  candidate candidates/3-vintage-with-128-series "${few[@]}" --set data.vintage=2019-10
}

run_dkr2024() {
  macroml run configs/dkr2024.yaml --target CPI --horizon 1
}

run_xi2023() {
  macroml run configs/xi2023.yaml --target CPI --horizon 1
  macroml run configs/xi2023.yaml --target CPI --profile 2016-2022 --model AR,FM,TargetedFM,Lasso,AL,Ridge,CSR,RF
}

run_kv2021() {
  macroml run configs/kv2021.yaml
}

tables() {
  compare gclss2021 gclss2021 gclss2021-F-from-1980 --features F
  compare gclss2021 gclss2021 gclss2021-F-from-1982 --features F --from 1982-01
  compare gclss2021 gclss2021 gclss2021-wide-from-1980 --features X,F-MARX --model EN,RF
  compare gclss2021 gclss2021 gclss2021-wide-from-1982 --features X,F-MARX --model EN,RF --from 1982-01
  compare fm-lags gclss2021 gclss2021-fm-lags --from 1982-01
  compare candidates gclss2021 gclss2021-candidates --from 1982-01
  macroml analyse results/gclss2021 effects --from 1982-01 --format csv > $out/gclss2021-effects.csv
  compare dkr2024 dkr2024 dkr2024
  compare xi2023-2016-2022 xi2023 xi2023-2016-2022
  macroml table results/xi2023 --format markdown > $out/xi2023-1990-2015.md
  macroml analyse results/kv2021 wins --format markdown > $out/kv2021-wins.md
  macroml analyse results/kv2021 groups --format csv > $out/kv2021-groups.csv
}

[ $# -gt 0 ] || set -- run_gclss2021 run_dkr2024 run_xi2023 run_kv2021 run_candidates tables
for step in "$@"; do "$step"; done
