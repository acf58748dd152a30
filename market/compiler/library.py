"""What compiles of Python, NumPy and `book.rng`: for each its parameters, and what to call."""

import math
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

Form = tuple[str, str]
"""The parameters as a `def` has them, and an expression of them in the words of `runtime`."""

_OF_LIBM = """exp exp2 expm1 log log2 log10 log1p cbrt sin cos tan asin acos atan sinh cosh tanh erf
    erfc asinh acosh atanh"""
FUNCTIONS: dict[Any, Form] = {
    len: ("x, /", "length({x})"),
    abs: ("x, /", "absolute({x})"),
    int: ("x, /", "to_int({x})"),
    float: ("x, /", "to_float({x})"),
    pow: ("base, exp", "raised({base}, {exp})"),
    divmod: ("x, y, /", "(quotient({x}, {y}), remainder({x}, {y}))"),
    math.sqrt: ("x, /", "exact(np.sqrt(to_float({x})))"),
    math.floor: ("x, /", "to_int(np.floor(to_float({x})))"),
    math.ceil: ("x, /", "to_int(np.ceil(to_float({x})))"),
    math.trunc: ("x, /", "to_int({x})"),
    math.fabs: ("x, /", "abs(to_float({x}))"),
    math.gcd: ("x, y, /", "np.gcd(whole({x}), whole({y}))"),
    math.isinf: ("x, /", "np.isinf(to_float({x}))"),
    math.isnan: ("x, /", "np.isnan(to_float({x}))"),
    math.isfinite: ("x, /", "np.isfinite(to_float({x}))"),
    math.isclose: (
        "a, b, *, rel_tol=1e-9, abs_tol=0.0",
        "is_close(to_float({a}), to_float({b}), to_float({rel_tol}), to_float({abs_tol}))",
    ),
    bisect_left: ("a, x", "bisected({a}, {x}, False)"),
    bisect_right: ("a, x", "bisected({a}, {x}, True)"),
    **{
        getattr(math, name): ("x, /", f"from_libm('{name}', (to_float({{x}}),))")
        for name in _OF_LIBM.split()
    },
    **{
        getattr(math, name): ("x, y, /", f"from_libm('{name}', (to_float({{x}}), to_float({{y}})))")
        for name in ("pow", "fmod", "nextafter")
    },
}

# An array has these as methods too. A `dtype` comes as a tag, and a `side` or `kind` as it is.
OF_ARRAYS: dict[str, Form] = {
    "sum": ("a", "np_sum({a})"),
    "mean": ("a", "mean({a})"),
    "var": ("a, *, ddof=0", "variance({a}, {ddof})"),
    "std": ("a, *, ddof=0", "np_sqrt(variance({a}, {ddof}))"),
    "min": ("a", "np_extreme({a}, False)"),
    "max": ("a", "np_extreme({a}, True)"),
    "argmin": ("a", "arg_extreme({a}, False)"),
    "argmax": ("a", "arg_extreme({a}, True)"),
    "any": ("a", "of_numpy(boxed(len(nonzero({a})) > 0))"),
    "all": ("a", "np_all({a})"),
    "cumsum": ("a", "cumsum({a})"),
    "argsort": ("a, *, kind", "argsort({a})"),
    "nonzero": ("a", "(nonzero({a}),)"),
    "clip": ("a, a_min, a_max", "clipped({a}, {a_min}, {a_max})"),
    "round": ("a, decimals=0", "rounded(of_numpy({a}), {decimals})"),
    "repeat": ("a, repeats", "repeat({a}, {repeats})"),
    "searchsorted": ("a, v, side='left'", "search_{side}({a}, {v})"),
}
_OF_NUMPY: dict[str, Form] = {
    "array": ("object, dtype=None", "as_type({object}, {dtype})"),
    "asarray": ("a, dtype=None", "converted({a}, {dtype})"),
    "zeros": ("shape, dtype=float", "as_type(broadcast(boxed(0.0), whole({shape})), {dtype})"),
    "ones": ("shape, dtype=float", "as_type(broadcast(boxed(1.0), whole({shape})), {dtype})"),
    "full": ("shape, fill_value", "broadcast({fill_value}, whole({shape}))"),
    "linspace": ("start, stop, num=50", "linspace({start}, {stop}, {num})"),
    "append": (
        "arr, values",
        "concatenate([as_array({arr}), broadcast({values}, size_of({values}))])",
    ),
    "median": ("a", "middle(as_type(np_sort({a}), 3))"),
    "quantile": ("a, q", "quantile(np_sort({a}), {q})"),
    "percentile": ("a, q", "quantile(np_sort({a}), divided(of_numpy({q}), boxed(100)))"),
    "average": ("a, *, weights=None", "average({a}, {weights})"),
    "sort": ("a", "np_sort({a})"),
    "unique": ("ar", "unique({ar})"),
    "flip": ("m", "as_array({m})[::-1]"),
    "diff": ("a", "diff({a})"),
    "flatnonzero": ("a", "nonzero({a})"),
    "where": ("condition, x, y, /", "where({condition}, {x}, {y})"),
    "minimum": ("x, y, /", "minimum({x}, {y})"),
    "maximum": ("x, y, /", "maximum({x}, {y})"),
    "abs": ("x, /", "absolute(of_numpy({x}))"),
    "sign": ("x, /", "sign({x})"),
    **{name: ("x, /", f"np_{name}({{x}})") for name in ("sqrt", "floor", "ceil")},
}
FUNCTIONS |= {getattr(np, name): form for name, form in (OF_ARRAYS | _OF_NUMPY).items()}
FUNCTIONS |= {np.amin: OF_ARRAYS["min"], np.amax: OF_ARRAYS["max"], np.around: OF_ARRAYS["round"]}
# It gives Python's int in older versions.
_AS_COUNTED = "of_numpy" if hasattr(np.count_nonzero([1]), "dtype") else "boxed"
FUNCTIONS[np.count_nonzero] = "a", f"{_AS_COUNTED}(boxed(len(nonzero({{a}}))))"

METHODS: dict[str, Form] = {
    "trade": (
        "it, bid, ask, price, seller_price=None, quantity=None",
        "trade({it}, present({bid}), present({ask}), {price}, {seller_price}, {quantity})",
    ),
    "depth": ("it, side, levels=None", "listed(depth({it}, {side}, {levels}))"),
    "permutation": ("it, x", "permutation({it}, {x})"),
    "choice": (
        "it, a, size=None, replace=True, p=None",
        "choice({it}, {a}, {size}, truth({replace}), {p})",
    ),
    "dirichlet": ("it, alpha", "dirichlet({it}, as_type({alpha}, 3))"),
    "multinomial": ("it, n, pvals", "multinomial({it}, whole({n}), {pvals})"),
    "shuffle": ("it, x", "shuffle({it}, {x})"),
    "append": ("it, x, /", "{it}.append({x})"),
    "appendleft": ("it, x, /", "append_left({it}, {x})"),
    "extend": ("it, x, /", "extend({it}, {x})"),
    "insert": ("it, index, x, /", "insert({it}, {index}, {x})"),
    "pop": ("it, index=-1, /", "taken({it}, {index})"),
    "popleft": ("it", "popped({it}, 0)"),
    "remove": ("it, x, /", "remove({it}, {x})"),
    "index": ("it, x, /", "index_of({it}, {x})"),
    "count": ("it, x, /", "count_of({it}, {x})"),
    "reverse": ("it", "reverse({it})"),
    "clear": ("it", "cleared({it})"),
    "copy": ("it", "copied({it})"),
    "get": ("it, key, default=None, /", "get({it}, {key}, {default})"),
    "setdefault": ("it, key, default, /", "set_default({it}, {key}, {default})"),
    "tolist": ("it", "plain_list({it})"),
    "item": ("it", "plain(tagged(to_float({it}), tag_of({it})))"),
    "astype": ("it, dtype", "as_type({it}, {dtype})"),
    **{
        name: (form[0], form[1].replace("{a}", "only_numpys({a})"))
        for name, form in OF_ARRAYS.items()
    },
}

# Those that NumPy's own C functions draw: their parameters, and what NumPy asks of them.
DISTRIBUTIONS: dict[str, tuple[str, str]] = {
    "standard_normal": ("", "True"),
    "standard_exponential": ("", "True"),
    **dict.fromkeys(
        ("normal", "laplace", "logistic", "gumbel"), ("loc=0, scale=1", "not np.signbit({scale})")
    ),
    "lognormal": ("mean=0, sigma=1", "not np.signbit({sigma})"),
    "exponential": ("scale=1", "not np.signbit({scale})"),
    "rayleigh": ("scale=1", "not np.signbit({scale})"),
    "standard_cauchy": ("", "True"),
    "standard_gamma": ("shape", "{shape} > 0"),
    "gamma": ("shape, scale=1", "min({shape}, {scale}) > 0"),
    "beta": ("a, b", "min({a}, {b}) > 0"),
    **dict.fromkeys(("pareto", "weibull", "power"), ("a", "{a} > 0")),
    **dict.fromkeys(("chisquare", "standard_t"), ("df", "{df} > 0")),
    "triangular": ("left, mode, right", "{left} <= {mode} <= {right} != {left}"),
    "poisson": ("lam=1", "0 <= {lam} < 1e15"),
    "geometric": ("p", "0 < {p} <= 1"),
    "binomial": ("n, p", ""),
}


def _through_numpy(name: str, parameters: str, allowed: str) -> Form:
    names = [f"{{{each.partition('=')[0]}}}" for each in parameters.split(", ") if each]
    floats = {each[1:-1]: f"to_float({each})" for each in names}
    values = "".join(f"{each}, " for each in floats.values())
    like = "np.int64(0)" if name in ("poisson", "geometric") else "0.0"
    call = (
        f"from_numpy('{name}', checked({{it}}, {allowed.format_map(floats)}), ({values}), {like})"
    )
    return parameters, f"exact({call})"


DRAWS: dict[str, Form] = {
    **{name: _through_numpy(name, *each) for name, each in DISTRIBUTIONS.items()},
    "binomial": ("n, p", "binomial({it}, whole({n}), to_float({p}))"),
    "random": ("", "random({it})"),
    "uniform": ("low=0.0, high=1.0", "uniform({it}, to_float({low}), to_float({high}))"),
    "integers": ("low, high=None", "between({it}, {low}, {high}, truth({endpoint}))"),
}
"""Each makes one number, and takes a `size` too."""
