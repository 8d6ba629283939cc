"""Discretizations and their probability laws, which answer questions without an error estimate."""
