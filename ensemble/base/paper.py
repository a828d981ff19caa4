"""Facts from Boyaci, Narimani, Davis and Serpedin (2022)."""

SIZES = {"ieee30": (30, 35), "ieee118": (118, 130), "ieee300": (300, 312)}
"""Nodes and edges of the cyber graph for each test case."""

LAW_TABLE = {
    "lognormal": {"alpha": "1.371", "beta": "1.986", "mse": "2e-4"},
    "power_law": {"alpha": "1.440", "beta": "3.745", "mse": "1.6e-3"},
    "zipf": {"alpha": "1.440", "mse": "1.6e-3"},
}
"""Table II, as printed."""

GRAPH_COLUMNS = (
    "simple", "connected", "density", "diameter", "avg_path", "clustering", "assortativity",
    "spectral_gap",
)  # fmt: skip

GRAPH_TABLE = {
    ("ieee30", "configuration"):  "0 0 1.167 -  -     -     -0.128 9.62e-2",
    ("ieee30", "havel_hakimi"):   "1 0 1.167 -  -     0.303  0.776 2.19e-1",
    ("ieee30", "chung_lu"):       "1 0 0.933 -  -     0.098 -0.132 9.80e-2",
    ("ieee30", "horvat_modes"):   "1 1 1.167 8  3.84  0.050 -0.676 4.74e-2",
    ("ieee30", "boyaci"):         "1 1 1.167 7  3.44  0.048 -0.220 8.62e-2",
    ("ieee118", "configuration"): "0 0 1.102 -  -     -     -0.010 3.13e-2",
    ("ieee118", "havel_hakimi"):  "1 0 1.102 -  -     0.417  0.880 1.22e-1",
    ("ieee118", "chung_lu"):      "1 0 1.220 -  -     0.058 -0.002 8.86e-2",
    ("ieee118", "horvat_modes"):  "1 1 1.102 17 7.88  0.000 -0.737 7.68e-3",
    ("ieee118", "boyaci"):        "1 1 1.102 13 5.64  0.026 -0.220 1.68e-2",
    ("ieee300", "configuration"): "0 0 1.040 -  -     -     -0.059 7.77e-3",
    ("ieee300", "havel_hakimi"):  "1 0 1.040 -  -     0.365  0.927 1.79e-3",
    ("ieee300", "chung_lu"):      "1 0 0.943 -  -     0.008 -0.029 4.50e-2",
    ("ieee300", "horvat_modes"):  "1 1 1.040 54 21.22 0.000 -0.606 7.62e-4",
    ("ieee300", "boyaci"):        "1 1 1.040 22 9.22  0.007 -0.226 2.86e-3",
}  # fmt: skip
"""Table III, in the order of GRAPH_COLUMNS. It is text because the digits give the precision."""
