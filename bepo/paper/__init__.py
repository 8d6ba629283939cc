"""The figures and tables of Guo, Ip and Wang (arXiv:2601.07039), computed afresh."""
