"""Models with Gaussian switches for the tests of their pictures, and EM for them in numpy."""

import csv
from pathlib import Path

import numpy as np

PENGUINS = Path(__file__).parents[2] / "tutorials" / "data" / "penguins.csv"
COLUMNS = ["bill_length_mm", "flipper_length_mm", "bill_depth_mm"]
KINDS = ["small", "medium", "large"]
MEANS = np.array([[36.0, 200, 17], [52, 185, 16], [44, 205, 18]])  # a row for each kind
VARIANCES = np.array([[30.0, 200, 4]] * 3)

COLONY = """
values(kind, [small, medium, large]).
values(size(_, _), real).
penguin(Bill, Flipper, Depth) :-
    msw(kind, K),
    msw(size(bill_length_mm, K), Bill),
    msw(size(flipper_length_mm, K), Flipper),
    msw(size(bill_depth_mm, K), Depth).
:- set_prism_flag(init, none).
""" + "".join(
    f":- set_sw(size({column}, {kind}), norm({MEANS[k, c]}, {VARIANCES[k, c]})).\n"
    for c, column in enumerate(COLUMNS)
    for k, kind in enumerate(KINDS)
)
LEARN_COLONY = (
    f"load_table('{PENGUINS.as_posix()}', penguin({', '.join(map('col({})'.format, COLUMNS))}), "
    "_Goals), learn(_Goals)"
)

GEYSER = """
values(kind, [short, long]).
values(minutes(_), real).
:- set_sw(kind, [0.4, 0.6]).
:- set_sw(minutes(short), norm(2.0, 0.01)), set_sw(minutes(long), norm(4.0, 0.25)).
burst(X) :- msw(kind, K), msw(minutes(K), X).
"""


def density(x, mean, variance):
    return np.exp(-((x - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def penguins():
    with PENGUINS.open(encoding="utf-8") as file:
        rows = [[row[column] for column in COLUMNS] for row in csv.DictReader(file)]
    return np.array([[np.nan if cell == "NA" else float(cell) for cell in row] for row in rows])


def bayes(rows, weights, means, variances):
    """The posterior of each component for each row. A missing cell says nothing."""
    joint = weights * np.nanprod(density(rows[:, None], means, variances), axis=2)
    return joint / joint.sum(axis=1, keepdims=True)


def colony_after(updates):
    """The weights, means and variances of LEARN_COLONY."""
    rows, weights, means, variances = penguins(), np.full(3, 1 / 3), MEANS, VARIANCES
    for _ in range(updates):
        posterior = bayes(rows, weights, means, variances)
        own = posterior[:, :, None] * ~np.isnan(rows[:, None])
        weights = posterior.mean(axis=0)
        means = np.nansum(own * rows[:, None], axis=0) / own.sum(axis=0)
        variances = np.nansum(own * (rows[:, None] - means) ** 2, axis=0) / own.sum(axis=0)
    return weights, means, variances


def colony_table(updates, column):
    """The share, mean and standard deviation of each kind, as the player writes them."""
    rows, (weights, means, variances) = penguins(), colony_after(updates)
    shares = bayes(rows[~np.isnan(rows[:, column])], weights, means, variances).mean(axis=0)
    decimals = 3 if column == 2 else 2
    return [
        text
        for share, mean, sd in zip(shares, means.T[column], variances.T[column] ** 0.5, strict=True)
        for text in (f"{share:.3f}", f"{mean:.{decimals}f}", f"{sd:.{decimals}f}")
    ]


def painted(layers):
    """Each dot's mixture of colours, from a list for each component of (opacity, path data)."""
    dots = {}
    for k, paths in enumerate(layers):
        for opacity, data in paths:
            for dot in set(data.split("z")[:-1]):
                mixture = dots.setdefault(tuple(map(float, dot[1:].split())), np.zeros(len(layers)))
                mixture *= 1 - opacity
                mixture[k] += opacity
    return dots
