"""Single numbers are compiled without loops, and give the same values."""

import numpy as np
import pytest

from bayescr.inference.compat import numba_mode, pm, pt


def test_single_numbers_and_filled_arrays_keep_their_values():
    import pytensor

    x, one, length = pt.dscalar("x"), pt.tensor("one", shape=(1,)), pt.lscalar("length")
    outputs = [pt.switch(x > 0, pt.log(x), 2), pt.exp(one * x), pt.alloc(x + 1, length, 2)]
    with pytensor.config.change_flags(cxx=""):
        function = pm.pytensorf.compile([x, one, length], outputs, mode=numba_mode())
    scalar, vector, filled = function(3.0, np.array([0.5]), 4)
    assert scalar == pytest.approx(np.log(3))
    assert vector == pytest.approx(np.exp([1.5]))
    assert filled.tolist() == [[4, 4]] * 4
    if pytensor.__version__.startswith("2."):
        assert not {"Alloc", "Elemwise"} & {
            type(node.op).__name__ for node in function.maker.fgraph.apply_nodes
        }
