"""Products of small matrices and vectors. Four rows go in one pass, as starting a loop costs more than running it."""

from monitor.thermal.compiled import inlined, subroutine
from monitor.thermal.network import Array


@inlined
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@subroutine
def matrix_times(matrix: Array, vector: Array, result: Array) -> None:
    """result = matrix @ vector, in its first places."""
    last = len(matrix) - 1
    for p in range(0, len(matrix), 4):
        q, r, s = min(p + 1, last), min(p + 2, last), min(p + 3, last)
        at_p = at_q = at_r = at_s = 0.0
        for i in range(len(vector)):
            at_p += matrix[p, i] * vector[i]
            at_q += matrix[q, i] * vector[i]
            at_r += matrix[r, i] * vector[i]
            at_s += matrix[s, i] * vector[i]
        result[p], result[q], result[r], result[s] = at_p, at_q, at_r, at_s


@inlined
def times_matrix(vector: Array, matrix: Array, result: Array) -> None:
    """result = vector @ matrix."""
    last = len(matrix) - 1
    for p in range(0, len(matrix), 4):
        q, r, s = min(p + 1, last), min(p + 2, last), min(p + 3, last)
        by_p, by_q, by_r, by_s = vector[p], vector[q] * (q > p), vector[r] * (r > q), vector[s] * (s > r)
        for i in range(len(result)):
            four = by_p * matrix[p, i] + by_q * matrix[q, i] + by_r * matrix[r, i] + by_s * matrix[s, i]
            result[i] = four + result[i] if p else four
