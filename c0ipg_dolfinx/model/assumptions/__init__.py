"""Warnings for a plate that breaks an assumption of the model: SI units, or thin-plate theory."""
