"""The models that users build, and the scores of their predictions."""

from kriginglab.models.kriging import OrdinaryKriging, SimpleKriging, UniversalKriging

__all__ = ["OrdinaryKriging", "SimpleKriging", "UniversalKriging"]
