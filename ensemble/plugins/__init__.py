"""Users' own models and metrics: finding them, telling them apart, and calling them."""
