"""Power grids: their buses, substations and plane, and the matching of cyber nodes to them."""
