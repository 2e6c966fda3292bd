"""Tests of VaR forecasts against realised P&L, on plain arrays and many series at once."""
