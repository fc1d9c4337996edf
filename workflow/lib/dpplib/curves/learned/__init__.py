"""Curves that small neural networks learn from simulations; docs/method.md explains them."""
