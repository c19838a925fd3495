"""Frustrated spin models, solved twice and compared."""
