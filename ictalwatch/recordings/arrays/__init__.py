"""Bare arrays of samples in NumPy's and MATLAB's files. Nothing in them is ever unpickled."""

from ictalwatch.recordings.arrays.matlab import looks_like_mat, mat_variables
from ictalwatch.recordings.arrays.npy import NPY_MAGIC, npy_variables, npz_variables
from ictalwatch.recordings.arrays.reader import read_array

__all__ = [
    "NPY_MAGIC",
    "looks_like_mat",
    "mat_variables",
    "npy_variables",
    "npz_variables",
    "read_array",
]
