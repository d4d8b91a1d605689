import numpy as np

from probelab.analysis.quality.curves import curve_numbers


def test_a_fold_is_one_curve_a_distant_branch_another_and_a_lone_line_none():
    along = np.linspace(-10, 10, 61)
    fold = np.column_stack([np.rint(40 - 0.3 * along**2), 0 * along, along])
    other = np.column_stack([np.arange(10, 20), np.full(10, 30), np.arange(10)])
    line = np.column_stack([np.arange(70, 73), np.zeros(3), np.zeros(3)])
    points = np.concatenate([line, other, fold])
    numbers = curve_numbers(points[:, 0].astype(int), points[:, 1:], 100)
    assert numbers.tolist() == [0] * 3 + [2] * 10 + [1] * 61
