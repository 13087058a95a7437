"""Small convex models with on/off variables, and their optima by trying every choice."""

import itertools

import numpy as np

import lsframework

FORMS = ("objective", "rotated", "second_order")


def generators(form, seed=0, count=5):
    """Meet a demand of 1 at the cost `fixed · on + square · output²`, in one of the forms."""
    fixed, square = np.random.default_rng(seed).uniform([[1], [20]], [[4], [40]], (2, count))
    model = lsframework.Model()
    on, output = model.binaries("on", count), model.continuous_array("output", count, 0, 1)
    model.add(output.sum() == 1)
    costs = square * output * output
    if form != "objective":
        costs = model.continuous_array("cost", count)
    for index in range(count):
        model.add(output[index] <= on[index])
        curve = square[index] * output[index] * output[index]
        if form == "rotated":
            model.add(curve <= costs[index] * on[index])
        elif form == "second_order":
            low, high = (model.continuous(f"{name}{index}", -np.inf) for name in ("low", "high"))
            model.add(low == 0.5 * costs[index] - 0.5 * on[index])
            model.add(high == 0.5 * costs[index] + 0.5 * on[index])
            model.add(curve + low * low <= high * high)
    model.minimize(fixed @ on + costs.sum())
    choices = [np.array(each) for each in itertools.product([0, 1], repeat=count)][1:]
    return model.to_problem(), min(fixed @ each + 1 / (each @ (1 / square)) for each in choices)
