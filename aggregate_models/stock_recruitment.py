"""The name by which a released example imports `aggregate_models.stock_recruit.model`."""

from aggregate_models.stock_recruit.model import ADULT, AGES, StockRecruitment

__all__ = ["ADULT", "AGES", "StockRecruitment"]
