"""Synthetic files, whose lives are evenly spaced quantiles of known laws."""

import csv
import io

import numpy as np


def lives(count, scale, shape=3):
    fractions = (np.arange(count) + 0.5) / count
    return np.round(scale * (-np.log1p(-fractions)) ** (1 / shape), 1).tolist()


def as_csv(header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return text.getvalue()


def two_lots(column="Lot", names=("A", "B")):
    """The second lasts twice as long."""
    scales = zip(names, (100, 200), strict=True)
    return as_csv(["Hours", column], [[x, lot] for lot, scale in scales for x in lives(15, scale)])


def oven_test():
    """An activation energy of 0.7 eV."""
    rows = [
        [each, celsius]
        for celsius in (80, 100, 120)
        for each in lives(8, 1000 * np.exp(0.7 / 8.617e-5 * (1 / (celsius + 273.15) - 1 / 373.15)))
    ]
    return as_csv(["Hours", "Temp (°C)"], rows)


def two_modes(early):
    rows = [[x, early] for x in lives(10, 100, 1)] + [[x, "wear"] for x in lives(10, 400, 5)]
    return as_csv(["Hours", "Mode"], rows)


def curved_law():
    """ln life is a parabola in ln volts."""
    rows = [
        [each, volts]
        for volts in (10, 15, 20, 30, 40)
        for each in lives(10, 1000 * np.exp(-3 * np.log(volts / 20) + 2 * np.log(volts / 20) ** 2))
    ]
    return as_csv(["Hours", "volts"], rows)


def interacting():
    """The load matters only at the higher voltage."""
    scales = {(10, 1): 1000, (10, 2): 1000, (20, 1): 800, (20, 2): 100}
    rows = [[x, *setting] for setting, scale in scales.items() for x in lives(10, scale)]
    return as_csv(["Hours", "volts", "load"], rows)


def defective_lots():
    """Half of lot A can fail, and a tenth of lot B."""
    rows = [
        [each, lot]
        for lot, failing in (("A", 40), ("B", 8))
        for each in lives(failing, 100) + ["1000+"] * (80 - failing)
    ]
    return as_csv(["Hours", "Lot"], rows)


def weak_and_sound():
    """A quarter are weak, and nearly all of those fail by 40 hours."""
    return as_csv(["Hours"], [[x] for x in lives(15, 20, 2) + lives(45, 1000, 5)])
