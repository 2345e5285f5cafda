"""The cases of `test_operands.py` for narrow dtypes, for matrices, and for NumPy's many functions."""

from tests.compiler.operands import (
    COMPARISONS,
    ELEMENTWISE,
    NARROW_SCALARS,
    NARROW_VECTORS,
    SCALARS,
    SYMBOLS,
    WHOLE_ARRAY,
    Case,
    calls,
    cases,
)

_DTYPES = ("float", "bool", "np.float32", "np.int8", "np.uint64", "'int32'")
_OF_A_VECTOR = (*WHOLE_ARRAY, *ELEMENTWISE, "log2", "log1p", "sign", "square", "round", "prod", "cumprod")
_OF_A_SCALAR = ("abs", "bool", "int", "float", "round", "math.sqrt", "math.floor", "np.uint8", "np.float32")
_OPERATORS = (*calls("u {} v", SYMBOLS), COMPARISONS)

GROUPS = {
    "narrow operators": cases(
        [*_OPERATORS, "np.maximum(u, v)", "np.where(u > 1, u, v)", "u += v\nreturn u"],
        NARROW_VECTORS,
        [*NARROW_VECTORS, *NARROW_SCALARS, "int", "float", "int64", "bools"],
    ),
    "narrow scalars": cases(_OPERATORS, NARROW_SCALARS, [*NARROW_SCALARS, *SCALARS])
    + cases([*calls("{}(u)", _OF_A_SCALAR), "-u", "~u", "u.item()", "round(u, 1)"], NARROW_SCALARS)
    + cases(["[1, 2, 3][u]", "{float(u): 1}.get(u)", "sum([u, u], 0.5)"], NARROW_SCALARS),
    "narrow functions": cases(calls("np.{}(u)", (*_OF_A_VECTOR, "diff", "argsort")), NARROW_VECTORS)
    + cases([*calls("u.astype({})", _DTYPES), "u @ u"], NARROW_VECTORS)
    + cases(
        ["u[0] = v\nu[2:] = v\nreturn u", "np.full(2, v, u.dtype)"], NARROW_VECTORS, ("int", "float", "int64")
    ),
}

COMMON = [
    Case("s = 1 / np.sqrt(len(v) + 1)\nreturn s * (u + s * v), v * 0.1", "floats or int", "float32s"),
    Case("np.array_equal(v, u), np.array_equal(v, v), np.maximum(v, v + 200)", "floats or none", "uint8s"),
    Case("sum(u), np.mean(u, axis=0)", "vector list"),
]

_ALONG_AN_AXIS = ("sum", "mean", "prod", "min", "max", "argmin", "argmax", "any", "all", "var", "median")
_OF_A_MATRIX = (
    *calls("np.{0}(u), np.{0}(u, axis=0), np.{0}(u, -1, keepdims=True)", _ALONG_AN_AXIS),
    "(u * 0.1).sum(), (u.T * 0.1 + 1).sum(axis=0), (u[:, 1:] * 0.1).sum(axis=1), u[1:, ::2].sum()",
    "u.T, u[0], u[:, 1], u[1, 0], u[::-1, 1:], u[-1, ::2], u[None, 0], u[0][:, None] - u[1]",
    "u.reshape(-1), u.reshape(-1, 2), u.flatten(), u.tolist(), u[:, 0].reshape(1, -1)",
    "u.reshape(-1)[0] = 7\nu.ravel()[1] = 8\nu[:, 0].reshape(-1, 1)[1] = 9\nreturn u",
    "u[u > 0], u[[1, 0]], u[:, [1, 0, 1]].sum(), u[[0, 1], [1, 0]], u[[1, 1], 0], np.nonzero(u)",
    "u[u < 0] = 0\nu[0] = u[1]\nu[:, 1] += 2\nu[[0, 1], [0, 1]] = 5, 6\nu[:, [0]] = 3\nreturn u",
    "np.concatenate([u, u]), np.concatenate((u, u), axis=1), np.vstack([u, u[0]]), np.append(u, 1)",
    "np.diag(u), np.trace(u), np.sort(u), np.zeros_like(u), np.ones_like(u, dtype=bool), np.diff(u)",
    "w = np.clip(u, -9, 9)\nreturn w @ w.T, w.T @ w[:, 0], w[:, 0] @ w, np.linalg.norm(w, axis=1)",
)
_OF_TWO_VECTORS = (
    "u[v > 0], u[v % 2], u[[0, -1]], u[::-1], np.where(v > 0), u[np.argsort(v, kind='stable')]",
    "u[v > 0] = 1\nu[v % 2] += 2\nu[1:] = u[:-1]\nu[:2] = [1, 2]\nu[::2] *= 3\nreturn u",
    "np.outer(u, v), np.append(u, v), np.append(u, 1), np.clip(u, -1, 2), u.clip(min=0), np.roll(u, 2)",
    "np.where(v > 0, u, np.inf), np.full_like(u, 2), np.power(u, 2), np.round(u, 2), np.nan_to_num(u)",
    "np.unique(v, return_counts=True), np.searchsorted(np.sort(u), 1), 1 in u, np.asarray(v, u.dtype)",
    "np.minimum(u, v, out=u)\nu.sort()\nreturn u, np.logical_and(u, v), np.fmax(u, 1), np.bitwise_count(v)",
    "np.bincount(v % 5, weights=u, minlength=7), np.std(u, ddof=1), u // 0.3, u % -2",
    "np.allclose(u, u + 1e-9), np.isclose(u, v), np.linalg.norm(u.clip(-9, 9)), np.linalg.norm(u, np.inf)",
    "np.add.at(u, v % 2, 0.1)\nnp.maximum.at(u, v % 2, u)\nreturn u, np.bitwise_or.reduce(v)",
    "np.divide(u, v, out=np.zeros_like(u), where=v != 0), u.sum(dtype=float), v.sum(dtype=np.uint8)",
    "np.isin(v, [1, 2]), np.cumprod(u), np.sign(u), np.log1p(u), np.log2(u), v << 3, v >> v",
    "np.tile(u, 2), np.tile(v, (2, 1)), np.repeat(u, 2), np.flip(u), u.astype(np.float32, copy=False)",
)
_OF_A_LIST = (
    "np.sum(u, axis=0), np.max(u, 0), np.average(u, axis=0, weights=np.arange(len(u)) + 0.5)",
    "np.sum(u, axis=0), np.sum([len(each) for each in u]), np.array([each if u else 0 for each in u]).size",
    "np.maximum.reduce(u), np.add.reduce(u)",
    "np.stack(u), np.stack(u, axis=1), np.concatenate(u), np.hstack(u), np.column_stack(u)",
)
_OF_TWO_NUMBERS = (
    "np.identity(u % 4), np.eye(2, 3, dtype=int), np.arange(u % 9, dtype=np.uint8), np.array([[1], [u]])",
    "np.linspace(0, v, u % 6), np.arange(0.5, u % 7, 0.3), np.iinfo(np.int32).max, np.finfo(float).eps",
    "np.zeros((2, u % 3), 'float32'), np.fromiter((n * v for n in range(3)), float), np.float32('inf')",
)
_HASHES = """
least = np.full(3, np.iinfo(np.uint64).max, dtype=np.uint64)
least[0] = (u * 0x9E3779B97F4A7C15) & (2**64 - 1)
mixed = np.arange(3, dtype=np.uint64) * np.uint64(0xBF58476D1CE4E5B9) + least[0]
return np.minimum(least, mixed ^ (mixed >> 31)), least == 2**64 - 1, least * 0x94D049BB133111EB
"""
_SYSTEM = """
w = u.clip(-9, 9)
return np.linalg.solve(w, [1, 2, 3]), np.linalg.inv(w + 20 * np.eye(3)), np.linalg.det(w)
"""
_MATRICES = ("transposed", "float32 matrix", "tall", "int matrix", "float matrix")
_OTHERS = [
    *cases(_OF_A_LIST, ["vector list"]),
    *cases(_OF_TWO_NUMBERS, ["int"], ["float"]),
    Case(_HASHES, "int"),
    Case(_SYSTEM, "square"),
]

IN_USE = [
    *cases(_OF_A_MATRIX, _MATRICES),
    *cases(_OF_TWO_VECTORS, ("floats", "float32s", "column"), ["ints"]),
    *_OTHERS,
]
ONE_OF_EACH = [
    *(Case(source, _MATRICES[turn % len(_MATRICES)]) for turn, source in enumerate(_OF_A_MATRIX)),
    *cases(_OF_TWO_VECTORS, ["float32s"], ["ints"]),
    *_OTHERS,
]
