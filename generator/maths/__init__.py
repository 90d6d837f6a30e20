"""The relations, and what is derived from them exactly: rules, formulas and tables."""
