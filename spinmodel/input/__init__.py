"""The model as it is typed: its keys, their limits, and the signs of a slip."""
