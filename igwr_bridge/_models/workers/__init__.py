"""Child processes for software that can crash, print or loop for ever: R and mgwr.

`serve.py`, `r_tasks.py` and `mgwr_tasks.py` run in the child, and import nothing of this package.
"""
