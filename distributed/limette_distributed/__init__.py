"""Limette's searches on Ray workers. Importing this package does not import Ray."""

from limette_distributed.driver.scheduler import RayScheduler

__all__ = ["RayScheduler"]
