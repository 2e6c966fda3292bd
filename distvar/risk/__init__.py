"""From asset outcomes and exposures to P&L, VaR, ES and contributions."""
