#!/bin/sh
# What can befall a long run: kills for every task, the other faults, and several ranks.
set -e
"$PYTHON" -B tests/faults/kills.py 4
"$PYTHON" -B tests/faults/faults.py
"$PYTHON" -B tests/faults/ranks.py
