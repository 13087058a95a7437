"""Lets OpenEvolve design an operator. Set your language model in config.yaml, and run here:

    openevolve-run first_operator.py evaluator.py --config config.yaml --output evolution

The model's code runs with your rights, so use a container or an account that has nothing to lose.
"""

from typing import Any

from openevolve.evaluation_result import EvaluationResult

import lsframework.experiments


def evaluate(program_path: str, **keys: Any) -> EvaluationResult:
    """`keys` are the `evaluator_args` of config.yaml."""
    found = lsframework.experiments.score(program_path, **keys)
    metrics = {key: found[key] for key in ("combined_score", "time_share", "gain_share")}
    # OpenEvolve shows artifacts to the language model in its next prompt.
    return EvaluationResult(metrics, artifacts={key: found[key] for key in ("status", "message")})
