"""From files to aligned prices and holdings."""
