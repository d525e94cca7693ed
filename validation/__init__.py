"""Full-size checks against independent results. Each topic is a page in docs/validation/."""
