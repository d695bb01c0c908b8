"""Boards: what the patient can choose from."""
