from .proposal import candidates as candidates
