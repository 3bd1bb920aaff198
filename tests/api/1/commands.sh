#!/usr/bin/env bash
# Every command, flag, variable, exit status and result file of release 1. Run it in a copy of this folder, with
# `rodeo` on the PATH and the built templates in ./plugins.
set -euxo pipefail
status_of() { "$@" >&2 && echo 0 || echo $?; }
small=(--set 'mesh.cells=[8,8]' --set stop.iterations=2)

[[ $(rodeo --version) == "rodeo "* ]]
rodeo --help
rodeo run scenarios/paper.json "${small[@]}"
ls results/paper/{summary.json,design.vtu,design.png,report.html,history.csv,scenario.json,checkpoint.bin}
[[ $(head -1 results/paper/history.csv) == iteration,objective,risk,alpha_fraction,optimality,trials,solves* ]]
rodeo run scenarios/paper.json "${small[@]}" --set stop.iterations=3 --resume --threads 2
grep '"iterations": 3' results/paper/summary.json
rodeo --threads 1 run scenarios/paper.json "${small[@]}" --out results/paper --split-above 10
ls results/paper/earlier/1/summary.json
rodeo run scenarios/paper.json "${small[@]}" --overwrite
[[ ! -e results/paper/earlier/2 ]]
rodeo evaluate scenarios/paper.json "${small[@]}" --design results/paper/design.vtu
rodeo evaluate results/paper/scenario.json --design results/paper/design.vtu --out results/paper_evaluated --overwrite \
  --split-above 10
grep '"iterations": 0' results/paper_evaluated/summary.json

rodeo run scenarios/paper_study.json "${small[@]}" --set sweep=null --out study
ls study/{study.csv,cross.csv,report.html} study/01_unperturbed/{case.json,log.txt,summary.json}
[[ $(head -1 study/study.csv) == case,folder,*,status,iterations,risk,objective,mean,alpha_fraction,validation_risk,* ]]
rodeo run scenarios/cooling_part.json "${small[@]}" --set manufacture.feature_size=0.25 --out part
ls part/part.{vtu,svg}
rodeo run scenarios/cube.json --set 'mesh.cells=[4,4,4]' --set manufacture.feature_size=0.5 --out solid
ls solid/part.stl

rodeo check scenarios/paper.json --set sampler=null | grep sobol
rodeo check scenarios/paper.json "${small[@]}" --gradient | grep passed
rodeo plugins | grep cvar
rodeo plugins cvar | grep tail
rodeo plugins --markdown | grep '^### '
rodeo schema | grep json-schema.org
rodeo schema --markdown | grep alpha_fraction
rodeo new-plugin risk mine
ls mine/{CMakeLists.txt,mine.cpp}
rodeo test-plugin old_risk --plugin-path plugins --set weight=1
rodeo --plugin-path plugins plugins old_risk
RODEO_PLUGIN_PATH=/nowhere:plugins RODEO_SIMD=baseline rodeo test-plugin old_risk

[[ $(status_of rodeo run scenarios/paper.json --set risk.tial=1) == 2 ]]
[[ $(status_of rodeo run --no-such-flag) == 2 ]]
[[ $(status_of rodeo run scenarios/paper.json --plugin-path plugins \
  --set 'solver={"plugin": "old_solver", "iterations": 1}') == 1 ]]
