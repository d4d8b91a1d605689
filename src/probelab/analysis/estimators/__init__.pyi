from .contract import solver_of as solver_of
