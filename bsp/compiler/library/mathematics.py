"""Powers, rounding, float division and the `math` module, step by step as CPython does them."""

import math
import sys
from typing import Any

import numpy as np

from bsp.compiler.codegen.arithmetic import c_function
from bsp.compiler.library.conversions import defines, is_numpy, whole
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.syntax import call_method

_IN_C = (
    *("acos", "acosh", "asin", "asinh", "atan", "atanh", "cbrt", "cos", "cosh", "erf", "erfc"),
    *("exp", "exp2", "expm1", "log10", "log1p", "log2", "sin", "sinh", "tan", "tanh"),
)
_MAY_OVERFLOW = ("cosh", "exp", "exp2", "expm1", "sinh")
for _name in _IN_C:
    _error = None if _name in _MAY_OVERFLOW else ValueError
    replaces(getattr(math, _name))(c_function(_name, checked=True, error=_error))
replaces(math.sqrt)(c_function("llvm.sqrt.f64", checked=True, error=ValueError))
replaces(math.hypot)(c_function("hypot", 2))
replaces(math.atan2)(c_function("atan2", 2))
_pow = replaces(math.pow)(c_function("pow", 2, checked=True))
replaces(math.fmod)(c_function("fmod", 2, checked=True))
_fmod = c_function("fmod", 2)
_copysign = replaces(math.copysign)(c_function("llvm.copysign.f64", 2))
_fabs = replaces(math.fabs)(c_function("llvm.fabs.f64"))
_log = c_function("log", checked=True, error=ValueError)
_floor, _ceil, _rint = (c_function(f"llvm.{name}.f64") for name in ("floor", "ceil", "rint"))
_fused_multiply_add = c_function("llvm.fma.f64", 3)

_LARGEST = sys.float_info.max
_POWERS_OF_TEN = tuple(float(10**exponent) for exponent in range(23))
_NO_FRACTION = 2.0**52


def _float_remainder(a: float, b: float) -> float:
    rest: float = _fmod(a, b)
    if b == 0:
        raise ZeroDivisionError("a number was divided by zero")
    if not rest:
        return _copysign(0.0, b)  # type: ignore[no-any-return]
    return rest + float(b) if (b < 0) != (rest < 0) else rest


def _float_quotient(a: float, b: float) -> Any:
    a, b = float(a), float(b)
    rest = _fmod(a, b)
    quotient = (a - rest) / b
    if rest and (b < 0) != (rest < 0):
        quotient -= 1.0
    if not quotient:
        return _copysign(0.0, a / b)
    floor = _floor(quotient)
    return floor + 1.0 if quotient - floor > 0.5 else floor


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, float) or isinstance(exponent, float):
        return _pow(base, exponent)
    if exponent < 0:
        return _pow(base, exponent)
    result, base, exponent = 1, int(base), int(exponent)
    while exponent:
        if exponent & 1:
            result *= base
        exponent >>= 1
        if exponent:
            base *= base
    return result


BY_SYMBOL = {"%": _float_remainder, "//": _float_quotient, "**": _power}


@replaces(pow)
@by_case
def _builtin_pow(base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is None:
        return base**exp
    if not (isinstance(base, int) and isinstance(exp, int) and isinstance(mod, int)):
        refuse("pow() with a modulus needs ints")
    result, base, exp = 1 % mod, base % mod if exp >= 0 else _inverse(base, abs(mod)), abs(exp)
    while exp:
        if exp & 1:
            result = result * base % mod
        base, exp = base * base % mod, exp >> 1
    return result


def _inverse(value: Any, modulus: Any) -> Any:
    rest, next_rest, factor, next_factor = value % modulus, modulus, 1, 0
    while next_rest:
        quotient = rest // next_rest
        rest, next_rest = next_rest, rest - quotient * next_rest
        factor, next_factor = next_factor, factor - quotient * next_factor
    if rest != 1:
        raise ValueError("a base has no inverse for the modulus")
    return factor


@replaces(divmod)
def _divmod(a: Any, b: Any, /) -> Any:
    return a // b, a % b


@replaces(abs)
@by_case
def _abs(x: Any, /) -> Any:
    if is_numpy(x):
        return np.absolute(x)
    if isinstance(x, float):
        return _fabs(x)
    if defines(x, "__abs__"):
        return call_method(x, "__abs__")
    return -x if x < 0 else +x


@replaces(round)
@by_case
def _round(number: Any, ndigits: Any = None) -> Any:
    if ndigits is None:
        return int(_rint(number)) if isinstance(number, (float, np.floating)) else whole(number)
    if isinstance(number, np.generic):
        return np.round(number, ndigits)
    if not 0 <= whole(ndigits) < len(_POWERS_OF_TEN):
        raise ValueError("round() was asked for a negative or huge number of digits")
    if not isinstance(number, float):
        return whole(number)
    if not _isfinite(number) or _fabs(number) >= _NO_FRACTION:
        return number
    scale = _POWERS_OF_TEN[ndigits]
    scaled = number * scale
    if _fabs(scaled) >= _NO_FRACTION:
        raise ValueError("round() was asked for more digits than a float has")
    nearest = _rint(scaled)
    # Python rounds the exact product. If `scaled` lies halfway only because the multiplication rounded, the
    # error of the multiplication decides the direction.
    lost = _fused_multiply_add(number, scale, -scaled)
    if _fabs(scaled - nearest) == 0.5 and lost:
        nearest = _copysign(scaled + _copysign(0.5, lost), number)
    return nearest / scale


@replaces(math.floor)
@by_case
def _floor_to_int(x: Any, /) -> Any:
    return int(_floor(x)) if isinstance(x, float) or is_numpy(x) else int(x)


@replaces(math.ceil)
@by_case
def _ceil_to_int(x: Any, /) -> Any:
    return int(_ceil(x)) if isinstance(x, float) or is_numpy(x) else int(x)


@replaces(math.trunc)
@by_case
def _trunc(x: Any, /) -> int:
    if is_numpy(x) and not isinstance(x, float):
        raise TypeError("trunc() was given one of NumPy's ints or bools")
    return int(x + 0)


@replaces(math.log)
def _logarithm(x: Any, base: Any = None, /) -> Any:
    return _log(x) if base is None else _log(x) / _log(base)


@replaces(math.isnan)
def _isnan(x: Any, /) -> Any:
    return _fabs(x) != _fabs(x)


@replaces(math.isinf)
def _isinf(x: Any, /) -> Any:
    return _fabs(x) > _LARGEST


@replaces(math.isfinite)
def _isfinite(x: Any, /) -> Any:
    return _fabs(x) <= _LARGEST


@replaces(math.isclose)
def _isclose(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> Any:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("a tolerance is negative")
    a, b = float(a), float(b)
    if a == b or _isinf(a) or _isinf(b):
        return a == b
    gap = _fabs(b - a)
    return gap <= _fabs(rel_tol * b) or gap <= _fabs(rel_tol * a) or gap <= float(abs_tol)


@replaces(math.degrees)
def _degrees(x: Any, /) -> float:
    return float(x) * (180.0 / math.pi)


@replaces(math.radians)
def _radians(x: Any, /) -> float:
    return float(x) * (math.pi / 180.0)


@replaces(math.gcd)
def _gcd(*integers: Any) -> Any:
    a = 0
    for each in integers:
        b = abs(whole(each))
        while b:
            a, b = b, a % b
    return a


@replaces(math.lcm)
def _lcm(*integers: Any) -> Any:
    a = 1
    for each in integers:
        b = abs(whole(each))
        a = a // _gcd(a, b) * b if b else 0
    return a


@replaces(math.perm)
def _perm(n: Any, k: Any = None, /) -> Any:
    n, k = whole(n), whole(n if k is None else k)
    if n < 0 or k < 0:
        raise ValueError("a negative number of items was arranged")
    ways = int(k <= n)
    for taken in range(k * ways):
        ways *= n - taken
    return ways


@replaces(math.factorial)
def _factorial(n: Any, /) -> Any:
    return _perm(n)


@replaces(math.isqrt)
def _isqrt(n: Any, /) -> int:
    root = int(math.sqrt(whole(n)))
    while root and root > n // root:
        root -= 1
    while root + 1 <= n // (root + 1):
        root += 1
    return root


@replaces(math.comb)
def _comb(n: Any, k: Any, /) -> Any:
    n, k = whole(n), whole(k)
    if n < 0 or k < 0:
        raise ValueError("comb() was given a negative number")
    ways = int(k <= n)
    for taken in range(min(k, n - k)):
        ways = ways * (n - taken) // (taken + 1)
    return ways
