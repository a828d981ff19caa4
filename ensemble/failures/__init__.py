"""What failures cost: attacks, interdependence and blackouts, and the table of them."""
