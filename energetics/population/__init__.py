"""Founding a population, sizing its ground, and measuring its vital rates."""
