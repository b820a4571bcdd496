"""The two passes of a network with one hidden layer. NumPy takes the tanh between them, which it does by vectors.

    inputs      by input and row, with the constant last; rows of zeros fill up the last stretch
    hidden      by unit and row
    parameters  the hidden layer's weights by input and unit, then the output's by unit, and last its constant

It is fast because these small matrices are multiplied where they lie, and a pass is one call from Python.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import vectorised
from macroml.kernels.products import write_products
from macroml.kernels.simd import filled, load, store

STRETCH = 16  # of rows, whose sums stay in the processor's registers


@vectorised
def write_weighted_inputs(parameters: Array, inputs: Array, hidden: Array) -> None:
    """Write each unit's weighted sum of the inputs into `hidden`. Three units share each reading of the inputs."""
    units = len(hidden)
    for start in range(0, inputs.shape[1], STRETCH):
        for first_unit in range(0, units, 3):
            second_unit = min(first_unit + 1, units - 1)
            third_unit = min(first_unit + 2, units - 1)
            first = second = third = filled(0.0, STRETCH)
            for at in range(len(inputs)):
                values = load(inputs, (at, start), STRETCH)
                first += values * parameters[np.uint64(at * units + first_unit)]
                second += values * parameters[np.uint64(at * units + second_unit)]
                third += values * parameters[np.uint64(at * units + third_unit)]
            store(hidden, (first_unit, start), first)
            store(hidden, (second_unit, start), second)
            store(hidden, (third_unit, start), third)


@vectorised
def write_gradient(parameters: Array, inputs: Array, hidden: Array, y: Array, l2: float, gradient: Array) -> float:
    """Return the loss, and write its `gradient`. `hidden` holds the units' values, and is overwritten.

    The loss is half the sum of the squared errors and of `l2` times the squared weights, over the number of rows.
    """
    units = len(hidden)
    rows = len(y)
    first_output = len(inputs) * units
    errors = np.empty(rows)
    for row in range(rows):
        errors[row] = parameters[-1] - y[row]
    for unit in range(units):
        weight = parameters[first_output + unit]
        for row in range(rows):
            errors[row] += weight * hidden[unit, row]
    squares = 0.0
    total = 0.0
    for row in range(rows):
        squares += errors[row] * errors[row]
        total += errors[row]
    gradient[-1] = total

    # Each unit's values give way to the derivatives by its weighted sums.
    for unit in range(units):
        weight = parameters[first_output + unit]
        total = 0.0
        for row in range(rows):
            value = hidden[unit, row]
            total += value * errors[row]
            hidden[unit, row] = weight * (1 - value * value) * errors[row]
        gradient[first_output + unit] = total
    write_products(inputs, hidden, gradient[:first_output].reshape(len(inputs), units))

    for at in range(len(parameters)):
        is_constant = (first_output - units <= at) & (at < first_output) | (at == len(parameters) - 1)
        pull = 0.0 if is_constant else l2 * parameters[at]
        squares += pull * parameters[at]
        gradient[at] = (gradient[at] + pull) * (1 / rows)
    return squares / rows / 2
