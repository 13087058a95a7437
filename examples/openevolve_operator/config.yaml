max_iterations: 100

llm:
  api_base: http://127.0.0.1:8000/v1  # Any server with OpenAI's interface.
  api_key: ${OPENAI_API_KEY}
  models:
    - name: your-model

prompt:
  system_message: |
    You design a move operator for a local search on integer quadratic programs. Numba compiles
    it, so use loops, numbers and NumPy arrays only. The hook random_move builds a move with
    state.add(variable, new_value) for each variable, and then calls state.offer().
    It can read state.value, state.lower, state.upper, state.objective_variables,
    state.neighbors_of(variable) for the variables that share a product with one, and
    state.pair(first, second) for the coefficient of that product in the minimised objective.
    state.choice(array) draws an entry, and state.clamp(variable, value) keeps to the bounds.
    A score above 0.5 beats the search without your operator, at the same amount of work.

evaluator:
  cascade_evaluation: false  # score() drops bad candidates itself.
  parallel_evaluations: 2
  timeout: 600
  evaluator_args:  # The keys of score(). Add `instances: DIR` for your own models.
    max_effort: 100000000
    seeds: [1, 2, 3]
    holdout: 0.25
    workers: 1
    out: baseline_runs
