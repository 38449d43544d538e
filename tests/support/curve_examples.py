"""Parameters for every model, at and near each removable singularity too."""

TYPICAL = {
    "goel-okumoto": {"a": 120, "b": 0.15},
    "delayed-s": {"a": 120, "b": 0.3},
    "inflection-s": {"a": 120, "b": 0.4, "beta": 9},
    "lo-huang": {"a": 120, "b": 0.2, "c": 0.7},
    "yamada-exponential": {"a": 120, "g": 2.5, "beta": 0.08},
    "yamada-rayleigh": {"a": 120, "g": 2.5, "beta": 0.02},
    "yamada-weibull": {"a": 120, "g": 2.5, "beta": 0.03, "r": 1.5},
    "hossain-dahiya": {"a": 6, "b": 0.2, "c": 0.6},
    "yamada-imperfect-1": {"a": 120, "b": 0.3, "alpha": 0.02},
    "yamada-imperfect-2": {"a": 120, "b": 0.3, "alpha": 0.02},
    "pham-zhang": {"a": 50, "b": 0.8, "c": 70, "alpha": 0.1, "beta": 6},
    "fault-removal": {"a": 120, "b": 0.9, "c": 0.25, "alpha": 12, "p": 0.9, "beta": 0.1},
    "pham-zhang-coverage": {"a": 120, "b": 0.5, "alpha": 0.03},
    "kapur-3": {"a": 120, "b": 1.1, "p": 0.3, "alpha": 0.2},
    "frf-constant": {"a": 120, "r": 0.2, "B": 0.8},
    "frf-rising": {"a": 120, "r": 0.3, "B0": 0.2, "k": 0.3},
    "frf-falling": {"a": 120, "r": 0.3, "B0": 0.7, "k": 0.08},
    "gamma": {"a": 120, "shape": 1.7, "rate": 0.25},
    "weibull": {"a": 120, "shape": 1.4, "scale": 8},
    "log-logistic": {"a": 120, "shape": 2.2, "scale": 6},
    "pareto": {"a": 120, "shape": 2.5, "scale": 11},
    "log-normal": {"a": 120, "mu": 1.8, "sigma": 0.8},
    "frechet": {"a": 120, "mu": 1.5, "sigma": 0.7},
    "truncated-normal": {"a": 120, "mu": 5, "sigma": 6},
    "gumbel-max": {"a": 120, "mu": 4, "sigma": 4},
    "gumbel-min": {"a": 120, "mu": 7, "sigma": 7},
    "peng-1": {"a": 120, "b": 0.25, "alpha": 0.02, "c": 0.6},
    "peng-2": {"a": 120, "b": 0.25, "alpha": 0.02, "c": 2.4, "mu": 1.1},
    "peng-3": {"a": 120, "b": 0.25, "s": 2, "c": 0.6},
    "peng-4": {"a": 120, "b": 0.25, "s": 2, "c": 2.4, "mu": 1.1},
    "li-pham": {"a": 120, "alpha": 0.3, "A": 0.9, "r": 0.35, "c": 2, "b": 0.5, "beta": 5},
    "two-phase": {"a": 454, "alpha": 0.015, "b1": 0.06, "c1": 0.03, "b2": 0.3, "c2": 0.02, "t1": 7},
}

_MEETINGS = (
    ("lo-huang", "c", 0.2),
    ("peng-1", "c", 0.25),
    ("peng-3", "c", 0.25),
    ("peng-2", "mu", 0.25),
    ("peng-4", "mu", 0.25),
    ("pham-zhang", "alpha", 0.8),
    ("frf-rising", "k", 0),
    ("frf-falling", "k", 0),
    ("yamada-imperfect-1", "alpha", 0),
)
_OTHERS = (
    ("peng-2", {"mu": 0.05, "c": 0.6}),
    ("peng-4", {"mu": 0.05, "c": 0.6}),
    ("peng-1", {"c": 0.05}),
    ("li-pham", {"A": 1}),
    ("hossain-dahiya", {"c": 0}),
    ("pham-zhang-coverage", {"b": 1e-4}),
    ("truncated-normal", {"mu": -60}),
    ("gumbel-max", {"mu": -300}),
)
AWKWARD = [
    *(
        (name, TYPICAL[name] | {key: value + gap})
        for name, key, value in _MEETINGS
        for gap in (0, 1e-11, -1e-7, 4e-3)
        if value + gap >= 0
    ),
    *((name, TYPICAL[name] | changes) for name, changes in _OTHERS),
]
EXAMPLES = [*TYPICAL.items(), *AWKWARD]
