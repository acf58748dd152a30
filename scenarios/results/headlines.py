"""A summary in words, the same in the terminal, a notebook and the report."""

from collections.abc import Mapping
from math import floor, isclose, isnan, log10
from typing import Any

# The label, the key and the format.
_FIGURES = (
    ("Price paid", "trade_price", ",.5g"),
    ("Price received", "price_received", ",.5g"),
    ("Published price", "mean_price", ",.5g"),
    ("Segregation H^R", "segregation", ".4f"),
    ("Observed H^R (the table's; no fit is claimed)", "observed_segregation", ".4f"),
    ("Gini of buyers' incomes", "gini", ".3f"),
    ("Trades per step", "trades_per_step", ",.1f"),
    ("Buyers housed", "housed_share", ".1%"),
    ("Buyers priced out per step", "priced_out_per_step", ",.1f"),
    ("Homes on sale", "on_sale_share", ".1%"),
    ("Steps of supply", "steps_of_supply", ",.2f"),
    ("Time on the market", "time_on_market", ",.2f"),
    ("Price over first ask", "sale_to_list", ".3f"),
    ("Sold above first ask", "above_list_share", ".1%"),
    ("Listings withdrawn", "withdrawn_share", ".1%"),
    ("Auctioneer's revenue per step", "auctioneer_revenue_per_step", ",.5g"),
    ("Public revenue per step", "public_revenue_per_step", ",.5g"),
    ("Buyers' regret", "regret", ".1%"),
    ("Sellers' regret", "seller_regret", ".1%"),
    ("Orders", "orders", ","),
)
COMPARED = {
    "trade_price": "Price paid",
    "price_received": "Price received",
    "mean_price": "Published price",
    "trades_per_step": "Trades per step",
    "segregation": "Segregation H^R",
    "efficiency": "Efficiency",
    "buyer_share": "Buyers' share of surplus",
    "seller_share": "Sellers' share of surplus",
    "auctioneer_share": "Auctioneer's share of surplus",
    "auctioneer_revenue_per_step": "Auctioneer's revenue per step",
    "on_sale_share": "Share of homes on sale",
    "steps_of_supply": "Steps of supply",
    "time_on_market": "Time on the market",
    "sale_to_list": "Price over first ask",
    "above_list_share": "Share sold above first ask",
    "withdrawn_share": "Share of listings withdrawn",
    "price_dispersion": "Price dispersion",
    "priced_out_per_step": "Buyers priced out per step",
    "public_revenue_per_step": "Public revenue per step",
    "regret": "Buyers' regret",
    "seller_regret": "Sellers' regret",
    "housed_share": "Share of buyers housed",
}
"""What a comparison shows, by column."""
UNRESPONSIVE = (
    "These buyers do not respond to the rule: each bids its whole budget. For buyers who do, add "
    "--set buyers.bidding=learning --set market.idle_price=lowest-ask. In the scenario two-sided, "
    "sellers respond too."
)
OF_EFFICIENCY = (
    "Efficiency is within one round (one place in one step) and among those who came to it: it can "
    "be 1 while half of the buyers go unhoused."
)
_ROUNDING = 1e-12
_ONLY_IF_ANY = (
    "priced_out_per_step",
    "withdrawn_share",
    "auctioneer_revenue_per_step",
    "public_revenue_per_step",
)


def figures(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A label and a formatted value for each figure that the summary has."""
    return [
        (label, format(value, ",.0f" if "g" in shape and value >= 1e4 else shape))
        for label, key, shape in _FIGURES
        if (value := summary.get(key)) is not None and (value or key not in _ONLY_IF_ANY)
        if key != "price_received" or not isclose(value, summary["trade_price"])
    ]


def headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A run's figures, its window and how it was run."""
    rows = figures(summary)
    if summary.get("trade_price") is None:
        why = (
            "nothing was sold" if "trade_price" in summary else "this run's release did not save it"
        )
        rows.insert(0, ("Price paid", f"missing: {why}"))
    if "window_start" in summary:
        steps = "steps {window_start} to {window_end}".format_map(summary)
        rows.append(("Averaged over", steps + ("" if summary["settled"] else ", not settled")))
    how = "rule {rule}, {clock} clock, {engine} engine, seed {seed}".format_map(summary)
    return [*rows, ("Run", how)]


def has_news(table: Any, name: str) -> bool:
    """Whether a table has this column, with something in it but blanks and zeros.

    The price received is no news where it is the price paid.
    """
    if name == "price_received" and name in table:
        paid = table["trade_price"]
        return bool(((table[name] - paid).abs() > _ROUNDING * paid).any())
    return name in table and bool((table[name].abs() > _ROUNDING).any())


def with_interval(cell: Mapping[Any, Any], name: str, sign: str = "") -> str:
    """A mean and half of its interval, to the second digit of that half."""
    mean, half = cell[name], cell[f"{name}_high"] - cell[name]
    if isnan(mean):
        return "-"
    if isnan(half) and cell.get("runs", 1) > 1:
        return f"{mean:{sign}.5g} (one run)"
    if abs(mean) < _ROUNDING and not half > _ROUNDING:  # All that rounding leaves of no difference.
        return "0"
    if not half > 1e-9 * abs(mean):
        return f"{mean:{sign}.5g}"
    digits = max(0, 1 - floor(log10(half)))
    return f"{mean:{sign}.{digits}f} ± {half:.{digits}f}"
