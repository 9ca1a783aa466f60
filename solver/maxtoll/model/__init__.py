"""Networks, commodities and the exact numbers in them."""
