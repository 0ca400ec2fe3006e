"""The figures that Diamond and Gilbert published for Titan. They are shown beside ours and never used."""

from spatialddc_core.estimation.results import Published
from spatialddc_core.records import titan
from spatialddc_core.records.records import Records

_NAMES = ("theta_age", "theta_zone1", "theta_zone2", "theta_fail", "theta_replace", "gamma_lag", "gamma_fail")
_RATES = (
    *("overall", "failed", "working"),
    *("neighbor_replaced", "no_neighbor_replaced", "neighbor_failed", "no_neighbor_failed", "m3", "m4"),
)


def _keyed(names: tuple[str, ...], *values: float) -> dict[str, float]:
    return dict(zip(names, values, strict=False))


_FIGURES = {
    "source": 'Diamond and Gilbert, "The Economics of Spatial Coordination in Critical Infrastructure Investment"',
    "observations": 147_078,
    "likelihood_ratio": 685.38,
    "models": {
        "baseline": {
            "params": _keyed(_NAMES, -0.106, -0.782, -2.343, -6.972, -8.499),
            "se": _keyed(_NAMES, 0.011, 0.083, 0.157, 0.401, 0.489),
            **{"parameters": 5, "loglik": -6466.44, "aic": 12942.87, "bic": 12992.37, "pseudo_r2": 0.650},
        },
        "spatial": {
            "params": _keyed(_NAMES, -0.031, -1.067, -1.463, -8.046, -7.832, -0.793, -0.265),
            "se": _keyed(_NAMES, 0.005, 0.142, 0.195, 1.073, 1.044, 0.106, 0.035),
            **{"parameters": 7, "loglik": -6123.75, "aic": 12261.50, "bic": 12330.79, "pseudo_r2": 0.669},
        },
    },
    "sources": {
        "data": {
            "rates": _keyed(_RATES, 0.0274, 0.7638, 0.0164, 0.0387, 0.0231, 0.0342, 0.0258, 0.0143, 0.0121),
            "by_zone": {
                "rate": [0.0116, 0.0320, 0.0523],
                "m3": [0.0048, 0.0087, 0.0370],
                "m4": [0.0029, 0.0056, 0.0407],
                "intensity": [1.0, 1.9, 10.3],
            },
        },
        "baseline": {
            "rates": _keyed(_RATES, 0.0279, 0.7912, 0.0193, 0.0281, 0.0279, 0.0276, 0.0279),
            "by_zone": {"rate": [0.0121, 0.0287, 0.0431]},
        },
        "spatial": {
            "rates": _keyed(_RATES, 0.0274, 0.7741, 0.0168, 0.0379, 0.0235, 0.0338, 0.0261),
            "by_zone": {"rate": [0.0118, 0.0317, 0.0508]},
        },
    },
}


def figures_for(records: Records) -> Published | None:
    """The published figures if these are the records, and the zones, that they describe."""
    same = records.sha256 == titan.SHA256 and records.profile.zone_field == titan.PROFILE.zone_field
    return (
        Published.model_validate(_FIGURES)
        if same and len(records.zones) == len(titan.PROFILE.zone_names)
        else None
    )
