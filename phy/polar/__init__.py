"""Arıkan's polar codes, with the list decoder of Tal and Vardy."""
