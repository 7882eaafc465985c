#!/usr/bin/env bash
# From a new sampler to a paper's table and figures. Run it in the repository's root.
set -eu

budget="--task mis-rb-small --chains 20 --steps 300"
for method in examples.own_sampler.HeatBath rlsa isco dmala pqqa; do
    python -m rlnn tune $budget --method "$method" --count 8 --trials 15 --output tuned
done
python -m rlnn evaluate $budget --methods greedy --config tuned/*.yaml --count 20 --seeds 0 1 2 \
    --reference HeatBath:tuned/HeatBath.yaml --output comparison
