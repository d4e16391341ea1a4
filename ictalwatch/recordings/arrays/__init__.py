"""Bare arrays of samples in NumPy's and MATLAB's files. Nothing in them is ever unpickled."""

from ictalwatch.recordings.arrays.reader import read_array
from ictalwatch.recordings.arrays.variables import (
    NPY_MAGIC,
    looks_like_mat,
    mat_variables,
    npy_variables,
    npz_variables,
)

__all__ = [
    "NPY_MAGIC",
    "looks_like_mat",
    "mat_variables",
    "npy_variables",
    "npz_variables",
    "read_array",
]
