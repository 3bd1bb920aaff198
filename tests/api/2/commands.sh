#!/usr/bin/env bash
# The commands, flags and result files that release 2 added. Run it in a copy of this folder, with `rodeo` on the PATH.
set -euxo pipefail

rodeo run scenarios/certified_part.json --serial --out part
rodeo --serial evaluate scenarios/certified_part.json --set manufacture=null --design part/design.vtu --out judged
grep '"status": "evaluated"' judged/summary.json
grep -aq 'Name="mesh_error"' part/design.vtu
grep -aq 'Name="u_mean"' part/part.vtu
grep 'width="10mm"' part/part.svg

rodeo new-plugin risk mine --python
ls mine/mine.py

rodeo run scenarios/cooling.json --set 'mesh.cells=[8,8]' --set 'sweep={"risk.weight": [0.5, 1]}' --out study
[[ $(head -1 study/study.csv) == *mesh_error*common_risk,rank* ]]
