"""The order book, whose trades define what is right."""

from market.book.order_book import OrderBook

__all__ = ["OrderBook"]
