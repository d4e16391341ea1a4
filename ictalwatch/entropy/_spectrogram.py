"""Kernels for the spectrogram and the entropies of its slices, LANES slices at a time.

Lanes never mix, so a result does not depend on its neighbours. Singular values come from the Gram
matrix of a slice's columns. Those columns are nearly equal, so they are first rotated onto
orthogonal polynomials: the Gram matrix is then nearly diagonal, Jacobi's method needs few
rotations, and small singular values keep their precision.
"""

import math

import numpy as np

from ictalwatch.entropy._inputs import Floats
from ictalwatch.entropy._native import (
    LANES,
    Lanes,
    Pointer,
    aligned_zeros,
    count_above,
    kernel,
    load,
    multiply_add,
    pointer,
    routine,
    spread,
    square_root,
    store,
    variable,
    where_above,
)

# Rows are taken four at a time, which fills the registers. Padding rows hold no power.
_ROW_BLOCK = 4
# A rotation is skipped if it would move the singular values by less than this share of their norm.
_NEGLIGIBLE = 1e-11
# An eigenvalue that falls below this share of its starting value is rounding error.
_ROUNDING = 4e-15
_MOST_SWEEPS = 30


def fourier_table(rate: float, taps: int, rows: int) -> Floats:
    """Windowed (cosine or sine, tap, row) weights for the first half of the symmetric window."""
    tap = np.arange((taps + 1) // 2)
    window = np.sin(np.pi * (tap + 1) / (taps + 1)) ** 2
    if taps % 2:
        window[-1] /= 2  # Folding adds the middle sample to itself.
    phase = 2 * np.pi / rate * np.outer(tap - (taps - 1) / 2, np.arange(rows))
    table = np.zeros((2, len(tap), rows + -rows % _ROW_BLOCK))
    table[:, :, :rows] = window[:, None] * np.stack([np.cos(phase), np.sin(phase)])
    return table


def polynomial_basis(columns: int) -> Floats:
    """Orthonormal polynomials of rising degree, as (degree, first half of the columns).

    Like the Fourier table, they weigh sums (even degrees) or differences of mirrored columns.
    """
    half, pairs = (columns + 1) // 2, columns // 2
    angles = np.arccos(np.linspace(1, -1, columns)[:half])
    copies = np.where(np.arange(half) < pairs, 2.0, 1.0)
    basis = np.zeros((columns, half))
    for parity, points in enumerate((half, pairs)):
        chebyshev = np.cos(np.outer(angles[:points], np.arange(parity, columns, 2)))
        weight = np.sqrt(copies[:points])
        basis[parity::2, :points] = np.linalg.qr(chebyshev * weight[:, None])[0].T * weight / 2
    return basis


def slice_scratch(columns: int) -> Floats:
    return aligned_zeros((2 + columns**2 + (2 * columns + 1) * _ROW_BLOCK) * LANES)


def window_scratch(taps: int, rows: int, columns: int) -> Floats:
    return aligned_zeros((2 * taps + columns + rows * columns) * LANES)


@kernel
def measure_windows(
    samples: Floats,
    start: int,
    hop: int,
    taps: int,
    reference_bits: float,
    table: Floats,
    basis: Floats,
    for_windows: Floats,
    for_slices: Floats,
    results: Floats,
) -> None:
    """Fills (measure, channel, hop) `results`, with one window in each lane."""
    _, channels, hops = results.shape
    rows, columns = table.shape[2], len(basis)
    window, count = taps + columns - 1, channels * hops
    gathered, folded = pointer(for_windows, 0), pointer(for_windows, window * LANES)
    power = pointer(folded, (taps + 1) * LANES)
    lanes = variable(LANES)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for lane in range(LANES):
            index = first + min(lane, used - 1)
            x = pointer(samples, index // hops * samples.shape[1] + start + index % hops * hop)
            for i in range(window):
                gathered[i * LANES + lane] = x[i]
        for column in range(columns):
            x, out = pointer(gathered, column * LANES), pointer(power, column * rows * LANES)
            _power_column(x, lanes, taps, pointer(table, 0), rows, folded, out, lanes)
        _slice_entropies(
            (power, rows, lanes, rows * LANES),
            _variation(gathered, lanes, window),
            pointer(basis, 0),
            columns,
            reference_bits,
            pointer(for_slices, 0),
            (pointer(results, first), used, count),
        )


@kernel
def fill_spectrogram(x: Floats, taps: int, table: Floats, folded: Floats, power: Floats) -> None:
    """Fills (row, column) `power`, whose width is a multiple of LANES, from enough samples."""
    rows, width = power.shape
    for column in range(0, width, LANES):
        first, out = pointer(x, column), pointer(power, column)
        _power_column(
            first, variable(1), taps, pointer(table, 0), rows, pointer(folded, 0), out, width
        )


@kernel
def measure_slices(
    x: Floats,
    taps: int,
    power: Floats,
    reference_bits: float,
    basis: Floats,
    scratch: Floats,
    results: Floats,
) -> None:
    """Fills (measure, slice) `results`. `x` and `power` need LANES spare columns."""
    rows, width = power.shape
    columns, count, adjacent = len(basis), results.shape[1], variable(1)
    for first in range(0, count, LANES):
        _slice_entropies(
            (pointer(power, first), rows, width, adjacent),
            _variation(pointer(x, first), adjacent, taps + columns - 1),
            pointer(basis, 0),
            columns,
            reference_bits,
            pointer(scratch, 0),
            (pointer(results, first), min(LANES, count - first), count),
        )


@routine
def _variation(x: Pointer, stride: int, count: int) -> Lanes:
    """0 in the lanes whose samples are all equal."""
    first, total = load(x, 0), spread(0.0)
    for i in range(1, count):
        difference = load(x, i * stride) - first
        total = multiply_add(difference, difference, total)
    return total


@routine
def _power_column(
    x: Pointer,
    stride: int,
    taps: int,
    table: Pointer,
    rows: int,
    folded: Pointer,
    power: Pointer,
    row_stride: int,
) -> None:
    # About the window's middle, cosines see only the signal's even part and sines its odd part.
    half = (taps + 1) >> 1
    even, odd = folded, pointer(folded, half * LANES)
    for tap in range(half):
        early, late = load(x, tap * stride), load(x, (taps - 1 - tap) * stride)
        store(even, tap * LANES, early + late)
        store(odd, tap * LANES, early - late)
    for row in range(0, rows, _ROW_BLOCK):
        real = _four_rows(even, pointer(table, row), half, rows)
        imaginary = _four_rows(odd, pointer(table, half * rows + row), half, rows)
        out = pointer(power, row * row_stride)
        store(out, 0, real[0] * real[0] + imaginary[0] * imaginary[0])
        store(out, row_stride, real[1] * real[1] + imaginary[1] * imaginary[1])
        store(out, 2 * row_stride, real[2] * real[2] + imaginary[2] * imaginary[2])
        store(out, 3 * row_stride, real[3] * real[3] + imaginary[3] * imaginary[3])


@routine
def _four_rows(part: Pointer, weights: Pointer, taps: int, rows: int) -> tuple[Lanes, ...]:
    a = b = c = d = spread(0.0)
    for tap in range(taps):
        value, weight = load(part, tap * LANES), pointer(weights, tap * rows)
        a = multiply_add(value, spread(weight[0]), a)
        b = multiply_add(value, spread(weight[1]), b)
        c = multiply_add(value, spread(weight[2]), c)
        d = multiply_add(value, spread(weight[3]), d)
    return a, b, c, d


@routine
def _slice_entropies(
    slices: tuple[Pointer, int, int, int],
    variation: Lanes,
    basis: Pointer,
    columns: int,
    reference_bits: float,
    scratch: Pointer,
    destination: tuple[Pointer, int, int],
) -> None:
    """`slices` is (power, rows, row stride, column stride).

    `destination` is (results, lanes in use, stride between measures).
    """
    results, used, measure_stride = destination
    concentration, norm = scratch, pointer(scratch, LANES)
    gram, spare = pointer(scratch, 2 * LANES), pointer(scratch, (2 + columns * columns) * LANES)
    total = _fill_gram(slices, basis, columns, gram, spare)
    zero, diagonal = spread(0.0), (columns + 1) * LANES
    trace = zero
    for p in range(columns):
        trace = trace + load(gram, p * diagonal)
    store(concentration, 0, where_above(variation, zero, trace / (total * total), zero))
    shrink = spread(1.0) / trace
    for p in range(columns):
        for q in range(p, columns):
            at = (p * columns + q) * LANES
            store(gram, at, load(gram, at) * shrink)
        store(spare, p * LANES, load(gram, p * diagonal) * spread(_ROUNDING))

    _diagonalise(gram, columns)
    singular_sum = zero
    for p in range(columns):
        eigenvalue = load(gram, p * diagonal)
        singular = square_root(where_above(eigenvalue, load(spare, p * LANES), eigenvalue, zero))
        store(gram, p * diagonal, singular)
        singular_sum = singular_sum + singular
    store(norm, 0, singular_sum)

    for lane in range(used):
        renyi = components = svd = math.nan
        if 0.0 < concentration[lane] < math.inf:
            renyi = -math.log2(concentration[lane])
            components = np.exp2(renyi - reference_bits)
            svd = 0.0
            for p in range(columns):
                share = gram[p * diagonal + lane] / norm[lane]
                if share > 0.0:
                    svd -= share * math.log2(share)
        results[lane] = renyi
        results[measure_stride + lane] = components
        results[2 * measure_stride + lane] = svd


@routine
def _fill_gram(
    slices: tuple[Pointer, int, int, int],
    basis: Pointer,
    columns: int,
    gram: Pointer,
    rotated: Pointer,
) -> Lanes:
    """Fills the upper triangle of the rotated columns' Gram matrix; returns ± the total power."""
    power, rows, row_stride, column_stride = slices
    zero = total = spread(0.0)
    for cell in range(columns * columns):
        store(gram, cell * LANES, zero)
    half, block_size = (columns + 1) >> 1, _ROW_BLOCK * LANES
    folded = pointer(rotated, columns * block_size)
    for row in range(0, rows, _ROW_BLOCK):
        for column in range(half):
            for i in range(_ROW_BLOCK):
                cells = pointer(power, (row + i) * row_stride)
                early = load(cells, column * column_stride)
                late = load(cells, (columns - 1 - column) * column_stride)
                store(folded, column * block_size + i * LANES, early + late)
                store(folded, (half + column) * block_size + i * LANES, early - late)
        for q in range(columns):
            a = b = c = d = zero
            for column in range(half):
                weight = spread(basis[q * half + column])
                cells = pointer(folded, ((q & 1) * half + column) * block_size)
                a = multiply_add(weight, load(cells, 0), a)
                b = multiply_add(weight, load(cells, LANES), b)
                c = multiply_add(weight, load(cells, 2 * LANES), c)
                d = multiply_add(weight, load(cells, 3 * LANES), d)
            if q == 0:  # The constant polynomial sums the columns. Its sign is arbitrary.
                total = total + (a + b + c + d)
            block = pointer(rotated, q * block_size)
            store(block, 0, a)
            store(block, LANES, b)
            store(block, 2 * LANES, c)
            store(block, 3 * LANES, d)
            for p in range(q + 1):
                block, at = pointer(rotated, p * block_size), (p * columns + q) * LANES
                product = multiply_add(a, load(block, 0), load(gram, at))
                product = multiply_add(b, load(block, LANES), product)
                product = multiply_add(c, load(block, 2 * LANES), product)
                store(gram, at, multiply_add(d, load(block, 3 * LANES), product))
    return total * spread(math.sqrt(columns))


@routine
def _diagonalise(gram: Pointer, size: int) -> None:
    """Jacobi's method on the upper triangle of a matrix whose trace is 1."""
    for _ in range(_MOST_SWEEPS):
        rotated = False
        for p in range(size - 1):
            for q in range(p + 1, size):
                rotated |= _rotate(gram, size, p, q)
        if not rotated:
            break


@routine
def _rotate(gram: Pointer, size: int, p: int, q: int) -> bool:
    """Zeroes cell (p, q) in the lanes where it matters, and leaves the other lanes as they are."""
    zero, one, row = spread(0.0), spread(1.0), size * LANES
    row_p, row_q = pointer(gram, p * row), pointer(gram, q * row)
    pp, qq, pq = load(row_p, p * LANES), load(row_q, q * LANES), load(row_p, q * LANES)
    # The entropy is symmetric in the eigenvalues, so this cell's effect is of second order:
    # about pq² / sqrt(pp · qq · max(pp, qq)).
    effect = (pq * pq) * (pq * pq)
    volume = pp * qq * (pp + qq)
    limit = spread(_NEGLIGIBLE**2) * where_above(volume, zero, volume, zero) + spread(1e-100)
    if count_above(effect, limit) == 0:
        return False

    gap = spread(0.5) * (qq - pp)
    radius = square_root(gap * gap + pq * pq)
    tangent = pq / where_above(zero, gap, gap - radius, gap + radius)
    tangent = where_above(effect, limit, tangent, zero)
    cosine = one / square_root(one + tangent * tangent)
    sine = tangent * cosine
    store(row_p, p * LANES, pp - tangent * pq)
    store(row_q, q * LANES, qq + tangent * pq)
    store(row_p, q * LANES, where_above(effect, limit, zero, pq))
    for k in range(p):
        _turn(pointer(gram, k * row + p * LANES), pointer(gram, k * row + q * LANES), cosine, sine)
    for k in range(p + 1, q):
        _turn(pointer(row_p, k * LANES), pointer(gram, k * row + q * LANES), cosine, sine)
    for k in range(q + 1, size):
        _turn(pointer(row_p, k * LANES), pointer(row_q, k * LANES), cosine, sine)
    return True


@routine
def _turn(first: Pointer, second: Pointer, cosine: Lanes, sine: Lanes) -> None:
    a, b = load(first, 0), load(second, 0)
    store(first, 0, cosine * a - sine * b)
    store(second, 0, sine * a + cosine * b)
