"""Kriging in all its forms, and the one solver behind them."""
