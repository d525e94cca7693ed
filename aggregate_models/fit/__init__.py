"""A deterministic growth curve fitted to a stock's surveys and catches."""
