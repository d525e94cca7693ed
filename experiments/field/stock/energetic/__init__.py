"""The whales fitted to a stock's own data, year by year."""
