"""One asset at a time: volatility filters and marginal distributions."""
