from .run import reproduce_paper as reproduce_paper
