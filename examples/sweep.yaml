# A W&B sweep over the quickstart:  wandb sweep examples/sweep.yaml,  then  wandb agent ID
program: rlnn
command: ["${env}", "${interpreter}", -m, "${program}", fit, --config=quickstart, "${args}"]
method: bayes
metric: {name: val/score, goal: maximize}
run_cap: 30
parameters:
  model:
    parameters:
      learning_rate: {distribution: log_uniform_values, min: 0.002, max: 0.05}
      final_novelty: {values: [null, 0.1]}
      network:
        parameters:
          width: {values: [8, 16, 32]}
  data.graphs_per_batch: {values: [1, 2]}
