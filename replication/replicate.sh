#!/usr/bin/env bash
# The runs behind docs/replication.md. Each resumes, and writes its study's CSV to results/replication/.
# Name some of the steps at the end of this file to do only those. MACROML_DATA holds the authors' files.
set -euo pipefail
cd "$(dirname "$0")/.."
out=results/replication
runs=${RUNS:-results}

needs() {
  for file in "$@"; do
    if [ ! -f "${MACROML_DATA:-}/$file" ]; then
      echo "set MACROML_DATA to a folder that holds $file; docs/replication.md lists the files" >&2
      exit 2
    fi
  done
}

gclss2021() {
  python replication/whole_design.py "$runs/gclss2021"
}

dkr2024() {
  macroml run configs/dkr2024.yaml --target CPI,UNRATE --horizon 1 --out "$runs/dkr2024"
  macroml table "$runs/dkr2024" --format csv > $out/dkr2024.csv
}

xi2023() {
  macroml run configs/xi2023.yaml --target CPI --profile 2016-2022 --model AR,FM,TargetedFM,Lasso,AL,Ridge,CSR,RF \
    --out "$runs/xi2023"
  macroml table "$runs/xi2023" --format csv > $out/xi2023.csv
}

kv2021() {
  macroml run configs/kv2021.yaml --out "$runs/kv2021"
  macroml analyse "$runs/kv2021" groups --format csv > $out/kv2021.csv
  macroml analyse "$runs/kv2021" wins
}

medeiros2021() {  # the errors of the two test periods are pooled
  needs medeiros/second_sample.csv
  for years in 1990-2000 2001-2015; do
    macroml run configs/medeiros2021.yaml --profile authors-$years --horizon 1,3,6,12 \
      --data "$MACROML_DATA/medeiros/second_sample.csv" --out "$runs/medeiros2021/$years"
  done
  macroml export "$runs/medeiros2021" > "$runs/medeiros2021/pooled.csv"
  macroml table "$runs/medeiros2021/pooled.csv" --benchmark RW --format csv > $out/medeiros2021.csv
}

nowcast() {
  needs nowcast/data_tf.csv
  macroml run configs/nowcast.yaml --data "$MACROML_DATA/nowcast/data_tf.csv" --out "$runs/nowcast"
  macroml table "$runs/nowcast" --format csv > $out/nowcast.csv
}

us_gdp() {  # the spec reads its files from its own folder
  needs realtime/{fred-md_changes.parquet,routputMvQd.xlsx,gbweb_row_format.xlsx,nyfed_nowcasts.csv}
  needs surveys/medianGrowth.xlsx
  mkdir -p "$runs/us_gdp_files"
  cp configs/us_gdp.yaml "$MACROML_DATA"/realtime/* "$MACROML_DATA/surveys/medianGrowth.xlsx" "$runs/us_gdp_files"
  macroml run "$runs/us_gdp_files/us_gdp.yaml" --out "$runs/us_gdp"
  macroml run "$runs/us_gdp_files/us_gdp.yaml" --out "$runs/us_gdp_levels" --set 'data.codes={GDP: log_diff}' --model DFMs
  python replication/us_gdp.py "$runs/us_gdp" "$runs/us_gdp_levels"
}

headline() {
  python replication/headline.py
}

conclusions() {
  python replication/design_findings.py
  python replication/conclusions.py
}

gaps() {
  python replication/gaps.py
}

[ $# -gt 0 ] || set -- gclss2021 dkr2024 xi2023 kv2021 medeiros2021 nowcast us_gdp headline conclusions gaps
for step in "$@"; do "$step"; done
