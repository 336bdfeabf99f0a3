"""Limette's searches on Ray workers. Importing this package does not import Ray."""

from limette_distributed.scheduler import RayScheduler

__all__ = ["RayScheduler"]
