"""How assets move together: rank statistics, correlation estimates and copula samplers."""
