"""Tonnes, metal and their band, by any grouping.

An `Inventory` says what some blocks weigh and hold. `account` goes through it once, and enters each group of blocks in
a `Ledger`. Every total, subtotal and band is then a sum of entries, so the parts always add up to the whole.
"""

from pv_reserves.model.accounting.columns import Columns
from pv_reserves.model.accounting.inventory import RISK_BAND, Inventory, Ore
from pv_reserves.model.accounting.ledger import Ledger, Split, account

__all__ = ["RISK_BAND", "Columns", "Inventory", "Ledger", "Ore", "Split", "account"]
