"""Uncertainty budgets: a formula over inputs, each with its components.

`spec` describes a budget, `propagation.propagate` computes its `table`, and `at_result.BudgetModel` gives its
uncertainty as a function of the result.
"""
