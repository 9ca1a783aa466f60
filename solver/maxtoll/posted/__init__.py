"""Solving under steps, floors, groups and values of time, which `model.tariff` defines."""
