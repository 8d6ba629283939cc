"""Recorded ground motions, and the response of a structure to one."""
