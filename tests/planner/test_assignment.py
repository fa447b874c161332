import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize

from planner.assignment import load_assignment


@pytest.mark.parametrize("module", ["scipy.optimize._lsap", "scipy.optimize._renamed"])
def test_assigns_as_scipy_does(module):
    costs = np.random.default_rng(1).random((20, 50))
    expected = scipy.optimize.linear_sum_assignment(costs)
    assert np.array_equal(load_assignment(module)(costs), expected)


def test_the_service_leaves_scipys_solvers_unloaded():
    script = "import sys, gateway.cli.app, gateway.cli.run; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "planner.vaccine" in loaded
    assert not {"scipy.optimize", "scipy.sparse", "scipy.linalg"} & set(loaded)
