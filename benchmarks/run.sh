#!/usr/bin/env bash
# Runs each benchmarks/bench_<name>.py in turn, or those named, with memory capped at 12 GB.
# QUICK=1 gives a form of each that takes about a minute.
set -euo pipefail
cd "$(dirname "$0")/.."

names=("$@")
if [ ${#names[@]} -eq 0 ]; then
    for file in benchmarks/bench_*.py; do
        name="${file#benchmarks/bench_}"
        names+=("${name%.py}")
    done
fi
ulimit -v 12000000
for name in "${names[@]}"; do
    echo "== $name"
    .venv/bin/python -u "benchmarks/bench_$name.py"
done
