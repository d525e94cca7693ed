"""The age-structured projection with variable calving, and its tuning."""
