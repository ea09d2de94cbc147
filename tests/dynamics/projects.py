"""Projects for the tests of time measures."""

import numpy as np

from cadapp._dynamics.interfaces import StepTest
from cadapp._project.model import Project


def loop(plant, compensator, **tables):
    plant = {"tf": plant} if not isinstance(plant, dict) else plant
    block = {"type": "tf", "tf": compensator} if not isinstance(compensator, dict) else compensator
    return Project({"plant": plant, "compensator": [block], **tables})


def step(project, **test):
    return project.system.at(project.values).step(StepTest(**test))


def measured(project, **measure):
    """The value of a measure without a sweep."""
    (quantity,) = project.edited({("objective",): measure}).objective.measure.quantities(1)
    return quantity.sample(np.zeros(1), project.values, ()).values[0]
