"""What every layer shares: errors, statuses, array types and the kernel compiler."""
