"""Formulas, graphs and index tables as source text. No relation is applied here."""
