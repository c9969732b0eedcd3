"""The interval at which a metro terminus turns trains back: Xu and Luo (2015)."""
