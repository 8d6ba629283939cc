"""The second-order upwind scheme of Guo, Ip and Wang (arXiv:2601.07039), entry for entry."""

from bepo_fd.method import FiniteDifference

__all__ = ["FiniteDifference"]
