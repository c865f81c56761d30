"""The channel codes of LTE and 5G. `tables/` has the standards' numbers, from public transcriptions."""
