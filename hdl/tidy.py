def tidied(t): return t
